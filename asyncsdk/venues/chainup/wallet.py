"""ChainUp's account, transfer, deposit and withdrawal endpoints, which exist only in v1.

Account types are 1 spot, 2 isolated margin, 3 cross margin, 4 OTC and 5 futures.
"""

from typing import Any, Literal, TypeVar

from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.venues.chainup import wire
from asyncsdk.venues.chainup.protocol import route

T = TypeVar("T")

Wallet = Literal["EXCHANGE", "FUTURE"]


class WalletApi:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    async def account(self) -> wire.Account:
        """GET /sapi/v1/account: every spot balance, under the assets' real names."""
        path = "/sapi/v1/account"
        return await self._rest.call(route("GET", path, wire.Account, signed=True, safe=True))

    async def spot_holdings(self) -> list[wire.Holding]:
        """POST /sapi/v1/asset/exchange/account: the total and the free amount of each coin."""
        return (await self._query("asset/exchange/account", wire.Holdings)).account_list or []

    async def holdings(self, account_type: int) -> list[wire.Holding]:
        """POST /sapi/v1/asset/account/by_type: the coins in one kind of account.

        The types are 1 spot, 2 isolated margin, 3 cross margin, 4 OTC and 5 futures.
        """
        reply = await self._query("asset/account/by_type", wire.Holdings, accountType=account_type)
        return reply.account_list or []

    async def transfer(
        self, coin: str, *, amount: Number, from_account: Wallet, to_account: Wallet
    ) -> wire.TransferReceipt:
        """POST /sapi/v1/asset/transfer: move `amount` of `coin`, and return the transfer's id.

        Sent once. On OutcomeUnknown, read `transfer_history` before trying again.
        """
        return await self._move(
            "asset/transfer",
            wire.TransferReceipt,
            amount,
            weight=5,
            coinSymbol=coin,
            fromAccount=from_account,
            toAccount=to_account,
        )

    async def transfer_history(
        self,
        *,
        transfer_id: str | None = None,
        from_account: Wallet | None = None,
        to_account: Wallet | None = None,
        coin: str | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        page: int | None = None,
        limit: int | None = None,
    ) -> list[wire.Transfer]:
        """POST /sapi/v1/asset/transferQuery: up to 100 transfers. Times are in milliseconds."""
        if not (transfer_id or (from_account and to_account)):
            raise InvalidRequest("give a transfer_id, or both from_account and to_account")
        reply = await self._query(
            "asset/transferQuery",
            wire.Transfers,
            weight=5,
            transferId=transfer_id,
            fromAccount=from_account,
            toAccount=to_account,
            coinSymbol=coin,
            startTime=start_time,
            endTime=end_time,
            page=page,
            limit=limit,
        )
        return reply.rows or []

    async def universal_transfer(
        self,
        coin: str,
        *,
        amount: Number,
        from_account_type: int,
        to_account_type: int,
        symbol: str | None = None,
    ) -> Any:
        """POST /sapi/v1/asset/universal_transfer: move `amount` between types of account.

        Sent once. `symbol` names an isolated margin account. The reply has no known shape.
        """
        return await self._move(
            "asset/universal_transfer",
            object,
            amount,
            coinSymbol=coin,
            fromAccountType=from_account_type,
            toAccountType=to_account_type,
            symbol=symbol,
        )

    async def universal_transfer_history(
        self,
        *,
        from_account_type: int,
        to_account_type: int,
        symbol: str | None = None,
        coin: str | None = None,
        page: int | None = None,
        page_size: int | None = None,
    ) -> wire.TransferPage:
        """POST /sapi/v1/asset/universal_transfer_query: a page of such transfers."""
        return await self._query(
            "asset/universal_transfer_query",
            wire.TransferPage,
            fromAccountType=from_account_type,
            toAccountType=to_account_type,
            symbol=symbol,
            coinSymbol=coin,
            page=page,
            pageSize=page_size,
        )

    async def deposit_addresses(self, coin: str) -> list[wire.DepositAddress]:
        """POST /sapi/v1/deposit/query_address: a coin's address on each chain."""
        path = "deposit/query_address"
        reply = await self._query(path, wire.DepositAddresses, mainCoinSymbol=coin)
        return reply.deposit_addr_list or []

    async def deposit_history(
        self, *, start_time: int, end_time: int, page: int = 1, page_size: int = 20
    ) -> wire.DepositPage:
        """POST /sapi/v1/deposit/his_list: a page of deposits. Times are in milliseconds."""
        return await self._query(
            "deposit/his_list",
            wire.DepositPage,
            startTime=start_time,
            endTime=end_time,
            page=page,
            pageSize=page_size,
        )

    async def withdraw_addresses(self, coin: str) -> list[wire.WithdrawalAddress]:
        """POST /sapi/v1/withdraw/address/query: the saved addresses for a coin."""
        path = "withdraw/address/query"
        reply = await self._query(path, wire.WithdrawalAddresses, mainCoinSymbol=coin)
        return reply.address_list or []

    async def withdraw(
        self,
        symbol: str,
        *,
        amount: Number,
        address: str,
        withdraw_order_id: str,
        label: str | None = None,
    ) -> wire.WithdrawalReceipt:
        """POST /sapi/v1/withdraw/apply: withdraw `amount` of the coin, and return the venue's id.

        Sent once. On OutcomeUnknown, look for `withdraw_order_id` in `withdraw_history`.

        `symbol` picks the chain as well as the coin: `deposit_addresses` lists an operator's
        names. `label` is the memo.
        """
        if not (symbol and address and withdraw_order_id):
            raise InvalidRequest("a withdrawal needs a symbol, an address and a withdraw_order_id")
        return await self._move(
            "withdraw/apply",
            wire.WithdrawalReceipt,
            amount,
            weight=100,
            symbol=symbol,
            address=address,
            withdrawOrderId=withdraw_order_id,
            label=label,
        )

    async def withdraw_history(
        self,
        symbol: str | None = None,
        *,
        withdraw_id: str | None = None,
        withdraw_order_id: str | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        page: int | None = None,
    ) -> wire.WithdrawalPage:
        """POST /sapi/v1/withdraw/query: a page of withdrawals, by default of the last 90 days.

        Times are in milliseconds.
        """
        return await self._query(
            "withdraw/query",
            wire.WithdrawalPage,
            weight=100,
            symbol=symbol,
            withdrawId=withdraw_id,
            withdrawOrderId=withdraw_order_id,
            startTime=start_time,
            endTime=end_time,
            page=page,
        )

    async def _query(self, name: str, reply: type[T], *, weight: int = 1, **body: object) -> T:
        """A POST that only reads, and so may be repeated."""
        query = route("POST", f"/sapi/v1/{name}", reply, weight, signed=True, safe=True)
        return await self._rest.call(query, body)

    async def _move(
        self, name: str, reply: type[T], amount: Number, *, weight: int = 1, **body: object
    ) -> T:
        write = route("POST", f"/sapi/v1/{name}", reply, weight, signed=True, safe=False)
        return await self._rest.call(write, body | {"amount": to_positive(amount, "amount")})
