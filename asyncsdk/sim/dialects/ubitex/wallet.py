"""UbitEx's balances, transfers, deposits and withdrawals."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from ...books import EMPTY, ZERO, Account, Movement
from ...refusals import Reason, Refused
from ...wire import Json, Request, plain
from ..base import Quirks, Service, route
from .paging import cursor_page, listed
from .public import CHAINS, MIN_WITHDRAWAL, currency_id


class Wallet(Service[Quirks]):
    @route("GET /v1/spot/balance", "balances", "signed")
    def balance(self, request: Request) -> Json:
        return self._balance(request.account, self._asset(request))

    @route("GET /v1/spot/balances", "balances", "signed")
    def balances(self, request: Request) -> Json:
        account, named = request.account, request.get("currencies")
        assets = [a for a in account.balances if not named or a in named.upper().split(",")]
        rows = [self._balance(account, asset) for asset in assets]
        totals = {
            f"total{unit}Amount": plain(
                sum((Decimal(r[f"convert{unit}Amount"]) for r in rows), ZERO)
            )
            for unit in ("Usdt", "Btc")
        }
        return {**totals, "assets": rows}

    @route("POST /v1/spot/balance/transfer", "transfer", "signed")
    def transfer(self, request: Request) -> int:
        account, reference, source = request.account, request.text("bizId"), request.text("from")
        if {source, request.text("to")} != {"SPOT", "FUTURES_U"}:
            raise Refused(Reason.BAD_PARAMETER, code="FUND_003")
        if any(movement.reference == reference for movement in account.movements):
            raise Refused(Reason.BAD_PARAMETER, code="FUND_001")
        with _short_of_funds("FUND_002"):
            moved = self.engine.move(
                account,
                "to_futures" if source == "SPOT" else "from_futures",
                self._asset(request),
                request.amount("amount"),
                reference=reference,
            )
        return moved.number

    @route("GET /v1/spot/deposit/address", "other", "signed")
    def deposit_address(self, request: Request) -> Json:
        request.text("chain")
        return {"address": request.account.address(self._asset(request)), "memo": ""}

    @route("GET /v1/spot/deposit/history", "other", "signed")
    def deposits(self, request: Request) -> Json:
        asset = self._asset(request) if request.get("currency") else None
        rows = [
            _movement(deposit) | {"fromAddr": ""}
            for deposit in request.account.history("deposit", asset=asset)
            if request.within(deposit.time)
        ]
        return {"hasPrev": None, "hasNext": None, "items": request.page(rows, "size", 10) or None}

    @route("POST /v1/spot/withdraw", "withdraw", "signed")
    def withdraw(self, request: Request) -> None:
        request.text("chain")
        asset, amount, address = (
            self._asset(request),
            request.amount("amount"),
            request.text("address"),
        )
        if amount < MIN_WITHDRAWAL:
            raise Refused(Reason.BAD_PARAMETER, plain(MIN_WITHDRAWAL), code="WITHDRAW_022")
        with _short_of_funds("WITHDRAW_011"):
            self.engine.move(request.account, "withdrawal", asset, amount, address=address)

    @route("GET /v1/spot/withdraw/history", "other", "signed")
    def withdrawals(self, request: Request) -> Json:
        history = request.account.history("withdrawal", asset=self._asset(request))
        source = listed([sent for sent in reversed(history) if request.within(sent.time)])
        return cursor_page(request, source, lambda sent: _movement(sent) | {"fee": "0"})

    def _asset(self, request: Request) -> str:
        asset = request.text("currency").upper()
        if asset not in request.account.balances and asset not in self.engine.assets:
            raise Refused(Reason.BAD_ASSET)
        return asset

    def _balance(self, account: Account, asset: str) -> Json:
        free, locked = account.balances.get(asset, EMPTY)
        return {
            "currency": asset.lower(),
            "currencyId": currency_id(self.engine, asset),
            "availableAmount": plain(free, 8),
            "frozenAmount": plain(locked, 8),
            "totalAmount": plain(free + locked, 8),
            "convertBtcAmount": plain(self.engine.worth(asset, free + locked, "BTC")),
            "convertUsdtAmount": plain(self.engine.worth(asset, free + locked)),
            "withdraw": None,
        }


@contextmanager
def _short_of_funds(code: str) -> Iterator[None]:
    """Each kind of movement has its own code for a balance that is too low."""
    try:
        yield
    except Refused as refusal:
        if refusal.reason is Reason.INSUFFICIENT_FUNDS:
            refusal.code = code
        raise


def _movement(movement: Movement) -> Json:
    return {
        "id": movement.number,
        "currency": movement.asset.lower(),
        "chain": CHAINS.get(movement.asset, movement.asset),
        "address": movement.address,
        "memo": "",
        "status": "SUCCESS",
        "amount": plain(movement.amount),
        "confirmations": 12,
        "transactionId": f"{movement.number:064x}",
        "createdTime": movement.time,
    }
