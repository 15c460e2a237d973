"""ChainUp's transfers, deposits and withdrawals."""

from ...books import ZERO, Movement
from ...refusals import Reason, Refused
from ...wire import Json, Request, plain
from ..base import Service, route
from ..fapi import wrap
from .quirks import ChainUpQuirks

_NAMES = ("EXCHANGE", "FUTURE")
_NUMBERS = ("1", "5")  # the same two wallets, as the universal transfer calls them
_CHAIN_COINS = {"EUSDT": "USDT", "TUSDT": "USDT", "USDTBSC": "USDT"}


class Wallet(Service[ChainUpQuirks]):
    @route("POST /sapi/v1/asset/transfer", "transfer", "signed", weight=5)
    def transfer(self, request: Request) -> Json:
        return self._transfer(request, request.text("fromAccount"), request.text("toAccount"))

    @route("POST /sapi/v1/asset/universal_transfer", "transfer", "signed")
    def universal_transfer(self, request: Request) -> Json:
        return self._transfer(
            request, request.text("fromAccountType"), request.text("toAccountType")
        )

    @route("POST /sapi/v1/asset/transferQuery", "other", "signed", weight=5)
    def transfers(self, request: Request) -> Json:
        rows = [
            _transfer_row(moved)
            | {"transferId": str(moved.number), "createTime": moved.time, "status": "SUCCESS"}
            for moved in _transfers(request, request.get("fromAccount"))
            if request.get("transferId") in (None, str(moved.number))
        ]
        return wrap({"list": request.page(rows, "limit")})

    @route("POST /sapi/v1/asset/universal_transfer_query", "other", "signed")
    def universal_transfers(self, request: Request) -> Json:
        moves = _transfers(request, request.text("fromAccountType"))
        return wrap(
            _records(request, [_transfer_row(m) | {"time": m.time} for m in moves], "count")
        )

    @route("POST /sapi/v1/asset/account/by_type", "other", "signed")
    def wallet(self, request: Request) -> Json:
        return _wallet(request, request.choice("accountType", ("1", "2", "3", "4", "5")))

    @route("POST /sapi/v1/asset/exchange/account", "other", "signed")
    def spot_wallet(self, request: Request) -> Json:
        return _wallet(request, "1")

    @route("POST /sapi/v1/deposit/his_list", "other", "signed")
    def deposits(self, request: Request) -> Json:
        rows = [
            {
                "symbol": deposit.asset,
                "amount": plain(deposit.amount),
                "addressTo": deposit.address,
                "txid": f"{deposit.number:064x}",
                "status": 1,
                "depositType": 0,
                "mainChainName": deposit.asset,
                "createdAtTime": deposit.time,
                "completionTime": deposit.time,
            }
            for deposit in request.account.history("deposit")
            if request.within(deposit.time)
        ]
        return wrap(_records(request, rows, "total"))

    @route("POST /sapi/v1/deposit/query_address", "other", "signed")
    def deposit_addresses(self, request: Request) -> Json:
        coin = request.text("mainCoinSymbol").upper()
        row = {"coinSymbol": coin, "tokenBase": coin, "mainChainName": coin}
        return wrap({"depositAddrList": [row | {"address": request.account.address(coin)}]})

    @route("POST /sapi/v1/withdraw/address/query", "other", "signed")
    def withdrawal_addresses(self, request: Request) -> Json:
        used = request.account.history("withdrawal", asset=request.text("mainCoinSymbol").upper())
        rows = [
            {"symbol": sent.asset, "address": sent.address, "tokenBase": sent.asset, "label": ""}
            | {"status": 1, "trustType": 1, "addrType": 1, "tagType": 0, "ctime": sent.time}
            for sent in {sent.address: sent for sent in used}.values()
        ]
        return wrap({"addressList": rows})

    @route("POST /sapi/v1/withdraw/apply", "withdraw", "signed", weight=100)
    def withdraw(self, request: Request) -> Json:
        reference, coin = request.text("withdrawOrderId"), request.text("symbol").upper()
        if any(sent.reference == reference for sent in request.account.history("withdrawal")):
            raise Refused(Reason.BAD_PARAMETER, "withdrawOrderId was used before", code=-2018)
        sent = self.engine.move(
            request.account,
            "withdrawal",
            _CHAIN_COINS.get(coin, coin),
            request.amount("amount"),
            address=request.text("address"),
            reference=reference,
        )
        return wrap({"id": sent.number})

    @route("POST /sapi/v1/withdraw/query", "other", "signed", weight=100)
    def withdrawals(self, request: Request) -> Json:
        coin = (request.get("symbol") or "").upper()
        rows = [
            {
                "id": sent.number,
                "withdrawOrderId": sent.reference,
                "symbol": sent.asset,
                "amount": sent.amount,
                "fee": 0,
                "address": sent.address,
                "txId": f"{sent.number:064x}",
                "ctime": sent.time,
                "applyTime": sent.time,
                "info": "",
                "status": 5,
            }
            for sent in request.account.history(
                "withdrawal", asset=_CHAIN_COINS.get(coin, coin or None)
            )
            if request.within(sent.time)
            and request.get("withdrawId") in (None, str(sent.number))
            and request.get("withdrawOrderId") in (None, sent.reference)
        ]
        return wrap({"count": len(rows), "withdrawList": request.page(rows, "pageSize")})

    def _transfer(self, request: Request, source: str, target: str) -> Json:
        if {source, target} not in (set(_NAMES), set(_NUMBERS)):
            raise Refused(Reason.BAD_PARAMETER, "only spot and futures wallets exist", code=-2031)
        moved = self.engine.move(
            request.account,
            "to_futures" if source in ("EXCHANGE", "1") else "from_futures",
            request.text("coinSymbol").upper(),
            request.amount("amount"),
        )
        return wrap({"transferId": str(moved.number)})


def _transfers(request: Request, source: str | None) -> list[Movement]:
    kinds = ["to_futures", "from_futures"]
    if source:
        kinds = kinds[:1] if source in ("EXCHANGE", "1") else kinds[1:]
    moves = request.account.history(*kinds, asset=request.get("coinSymbol"))
    return [moved for moved in moves if request.within(moved.time)]


def _transfer_row(moved: Movement) -> Json:
    source, target = _NAMES if moved.kind == "to_futures" else _NAMES[::-1]
    return {
        "fromAccount": source,
        "toAccount": target,
        "coinSymbol": moved.asset,
        "amount": plain(moved.amount),
    }


def _records(request: Request, rows: list[Json], total_name: str) -> Json:
    pages = -(-len(rows) // request.limit(20, 100, "pageSize"))
    return {total_name: len(rows), "pages": pages, "records": request.page(rows, "pageSize")}


def _wallet(request: Request, kind: str) -> Json:
    account = request.account
    futures = {asset: (free, ZERO) for asset, free in account.futures_balances.items()}
    balances = account.balances if kind == "1" else futures if kind == "5" else {}
    rows = [
        {
            "symbol": None,
            "coinSymbol": asset,
            "coinSymbolName": asset,
            "totalBalance": plain(free + locked),
            "normalBalance": plain(free),
            "canTransferBalance": plain(free),
        }
        for asset, (free, locked) in balances.items()
    ]
    return wrap({"accountList": rows})
