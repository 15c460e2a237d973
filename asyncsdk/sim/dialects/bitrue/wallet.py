"""Bitrue's deposits, withdrawals and transfers."""

from typing import Any

from ...refusals import Reason, Refused
from ...wire import Json, Request, plain
from .. import fapi
from ..base import Service, route
from .quirks import BitrueQuirks


def wrap(data: Any) -> Json:
    return {"code": 200, "msg": "succ", "data": data}


class Wallet(Service[BitrueQuirks]):
    @route("POST /api/v1/withdraw/commit", "withdraw", "signed", pools=("withdraw_days",))
    def withdraw(self, request: Request) -> Json:
        coin, chain, amount = (
            request.text("coin"),
            request.text("chainName"),
            request.amount("amount"),
        )
        address = request.text("addressTo")
        try:
            sent = self.engine.move(
                request.account, "withdrawal", coin.upper(), amount, address=address
            )
        except Refused as refusal:
            refusal.code = 19 if refusal.reason is Reason.INSUFFICIENT_FUNDS else 2
            raise
        receipt = {"withdrawId": sent.number, "coin": f"{coin}_{chain}".lower(), "amount": amount}
        return wrap(receipt | {"fee": 0, "addressTo": address, "msg": None, "ctime": None})

    @route("GET /api/v1/withdraw/history", "other", "signed", pools=("withdraw_read_hours",))
    def withdrawals(self, request: Request) -> Json:
        return _history(request, "withdrawal", finished=5)

    @route("GET /api/v1/deposit/history", "other", "signed", pools=("withdraw_read_hours",))
    def deposits(self, request: Request) -> Json:
        return _history(request, "deposit", finished=1)

    @route("POST /fapi/v2/futures_transfer", "transfer", "signed")
    def transfer(self, request: Request) -> Json:
        way = request.choice("transferType", ("wallet_to_contract", "contract_to_wallet"))
        self.engine.move(
            request.account,
            "to_futures" if way == "wallet_to_contract" else "from_futures",
            request.text("coinSymbol").upper(),
            request.amount("amount"),
        )
        return fapi.wrap(None)


def _history(request: Request, kind: str, finished: int) -> Json:
    rows = [
        {
            "id": movement.number,
            "symbol": movement.asset,
            "amount": plain(movement.amount, 16),
            "fee": "0.0E-15",
            "createdAt": movement.time,
            "updatedAt": movement.time,
            "addressFrom": "",
            "addressTo": movement.address,
            "txid": f"{movement.number:064x}",
            "confirmations": 12,
            "status": finished,
            "tagType": None,
        }
        for movement in request.account.history(kind, asset=request.text("coin").upper())
        if request.within(movement.time) and request.integer("status") in (None, finished)
    ]
    return wrap(rows[request.integer("offset") or 0 :][: request.limit(10, 1000)])
