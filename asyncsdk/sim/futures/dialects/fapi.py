"""The futures platform that Bitrue and ChainUp share, as far as they agree on it."""

from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice
from typing import ClassVar, TypeVar

from ...books import ZERO, Fill, Index, Order, Row
from ...dialects.base import route
from ...dialects.fapi import FapiQuirks
from ...refusals import Reason, Refused
from ...tape import DAY, HOUR, MINUTE, MONTH, WEEK
from ...wire import Json, decimals, plain
from ..books import MAINTENANCE_RATE, FuturesAccount, Position, of_futures
from ..contract import Contract, Names
from ..service import FuturesRequest, FuturesService

F = TypeVar("F", bound=FapiQuirks)

BROKER = 1003  # the operator's number
MARGIN_MODES = {"1": "CROSS", "2": "ISOLATED"}
MARGIN_CODES = {"CROSS": 1, "ISOLATED": 2}
POSITION_SIDES = {"LONG": "BUY", "SHORT": "SELL"}
STATUSES = {"OPEN": "INIT", "PARTIALLY_FILLED": "PART_FILLED", "CANCELING": "PENDING_CANCEL"}
STATUS_CODES = {"OPEN": 0, "FILLED": 2, "PARTIALLY_FILLED": 3, "CANCELED": 4, "CANCELING": 5}
TYPE_CODES = {"LIMIT": 1, "MARKET": 2, "IOC": 3, "FOK": 4, "POST_ONLY": 5}

_INTERVALS = {
    **{f"{n}min": n * MINUTE for n in (1, 5, 15, 30)},
    "1h": HOUR,
    "1day": DAY,
    "1week": WEEK,
    "1month": MONTH,
}


def names(base: str, quote: str) -> Names:
    return Names(f"E-{base}-{quote}", f"E_{base}{quote}")


def kind(order: Order) -> str:
    """The order's type, where that stands for its time in force as well."""
    plain_kind = order.price is None or order.time_in_force == "GTC"
    return order.type if plain_kind else order.time_in_force


def action(order: Order) -> str:
    return "CLOSE" if of_futures(order).reduce_only else "OPEN"


def whole_seconds(time: int) -> int:
    return time - time % 1000


def iso(time: int) -> str:
    return f"{datetime.fromtimestamp(time // 1000, UTC):%Y-%m-%dT%H:%M:%S}"


class Public(FuturesService[F]):
    candle_time_unit: ClassVar[int]  # in milliseconds

    @route("GET /fapi/v1/ping")
    def ping(self, request: FuturesRequest) -> Json:
        return {}

    @route("GET /fapi/v1/time", "time")
    def time(self, request: FuturesRequest) -> Json:
        return {"serverTime": self.engine.now(), "timezone": "China Standard Time"}

    @route("GET /fapi/v1/contracts", "markets")
    def contracts(self, request: FuturesRequest) -> list[Json]:
        return [self.contract_row(contract) for contract in self.engine.contracts]

    @route("GET /fapi/v1/depth", "book")
    def depth(self, request: FuturesRequest) -> Json:
        contract, limit = request.market("contractName"), request.limit(100, 100)
        bids, asks = (contract.depth(side, limit) for side in ("BUY", "SELL"))
        return {"asks": asks, "bids": bids, "time": self.book_time()}

    @route("GET /fapi/v1/ticker", "ticker")
    def ticker(self, request: FuturesRequest) -> Json:
        contract = request.market("contractName")
        quotes = {"buy": contract.best("BUY")[0], "sell": contract.best("SELL")[0]}
        return self.ticker_row(contract) | quotes

    @route("GET /fapi/v1/index", "mark")
    def index(self, request: FuturesRequest) -> Json:
        contract = request.market("contractName")
        rates = dict.fromkeys(("currentFundRate", "nextFundRate"), contract.funding_rate)
        return {"tagPrice": contract.mark, "indexPrice": contract.index, **rates}

    @route("GET /fapi/v1/klines", "candles")
    def klines(self, request: FuturesRequest) -> list[Json]:
        span = _INTERVALS[request.choice("interval", _INTERVALS)]
        contract, limit = request.market("contractName"), request.limit(100, 300)
        candles = self.candles(contract, span, limit, None, None)
        return [
            {"idx": candle.time // self.candle_time_unit, "vol": plain(candle.volume)}
            | {name: plain(getattr(candle, name)) for name in ("open", "high", "low", "close")}
            for candle in reversed(candles)
        ]

    def book_time(self) -> int | None:
        return whole_seconds(self.engine.now())

    def contract_row(self, contract: Contract) -> Json:
        return {
            "symbol": contract.id,
            "type": "E",
            "side": 1,
            "status": 1,
            "pricePrecision": decimals(contract.tick),
            "multiplier": Decimal(plain(contract.size, 16)),
            "multiplierCoin": contract.base,
            "minOrderVolume": 1,
            "minOrderMoney": contract.min_notional,
            **dict.fromkeys(("maxMarketVolume", "maxLimitVolume"), 100_000_000),
            **dict.fromkeys(("maxMarketMoney", "maxLimitMoney"), 1_000_000_000),
            "maxValidOrder": 50,
        }

    def ticker_row(self, contract: Contract) -> Json:
        day = contract.tape.day()
        figures = {"high": day.high, "low": day.low, "last": day.close, "vol": day.volume}
        return {name: plain(value) for name, value in figures.items()} | {
            "rose": plain(day.change),
            "time": whole_seconds(self.engine.now()),
        }


class Trading(FuturesService[F]):
    """The rows and rules of the signed routes. Each venue serves them at paths of its own."""

    def held_size(self, symbol: str, quantity: Decimal) -> Decimal:
        """The size of a fill or a position, in the venue's unit."""
        return self.lots(symbol, quantity)

    def client_id(self, request: FuturesRequest) -> str | None:
        if len(client_order_id := request.get("clientOrderId") or "") >= 32:
            raise Refused(Reason.BAD_PARAMETER, "clientOrderId")
        return client_order_id or None

    def page(
        self, request: FuturesRequest, index: Index[Row], symbol: str | None, most: int
    ) -> list[Row]:
        """The latest rows, newest first; or those from `fromId` on, in the quirk's direction."""
        cursor = start = end = None
        if not self.quirks.ignore_history_filters:
            cursor, start, end = map(request.integer, ("fromId", "startTime", "endTime"))
        # The bounds apply to times as reported, which are cut to the second.
        start, end = start and whole_seconds(start + 999), end and whole_seconds(end) + 999
        back = cursor is None or self.quirks.from_id_goes_back
        first, last = (None, cursor) if back else (cursor, None)
        rows = index.select(symbol, first=first, last=last, start=start, end=end, newest_first=back)
        return list(islice(rows, request.limit(100, most)))

    def order_row(self, order: Order) -> Json:
        """What both venues say of an order, less its sizes."""
        return {
            "orderId": order.number,
            "side": order.side,
            "action": action(order),
            "price": order.price or Decimal("0E-16"),
            "avgPrice": order.average_price or Decimal("0E-8"),
            "status": STATUSES.get(order.status, order.status),
            "transactTime": whole_seconds(order.time),
        }

    def record_row(self, order: Order) -> Json:
        """An order as the histories keep it: other names, numbers for words, and contracts."""
        order = of_futures(order)
        return {
            "clientId": order.client_order_id or "0",
            "side": order.side,
            "type": TYPE_CODES[kind(order)],
            "status": STATUS_CODES[order.status],
            "price": order.price or ZERO,
            "volume": order.quote_quantity or self.lots(order.symbol, order.quantity),
            "dealVolume": self.lots(order.symbol, order.filled),
            "dealMoney": order.filled_quote,
            "avgPrice": order.average_price,
            "positionType": MARGIN_CODES[order.margin_mode],
            "leverageLevel": order.leverage,
            "source": 6 if order.forced else 3,
            "ctime": iso(order.time),
        }

    def fill_row(self, fill: Fill) -> Json:
        is_buyer = fill.side == "BUY"
        ours, theirs = ("bid", "ask") if is_buyer else ("ask", "bid")
        return {
            "tradeId": fill.number,
            "contractName": self.name(fill.symbol),
            "side": fill.side,
            "price": fill.price,
            "qty": self.held_size(fill.symbol, fill.quantity),
            "amount": fill.price * fill.quantity,
            "fee": plain(fill.fee),
            f"{ours}Id": fill.order.number,
            f"{ours}UserId": fill.order.account.number,
            f"{theirs}Id": int(fill.other_order_id),
            f"{theirs}UserId": 1,
            "isBuyer": is_buyer,
            "isMaker": fill.is_maker,
        }

    def statement(self, account: FuturesAccount) -> Json:
        """Balances, with the positions inside them."""
        return {"account": [self._wallet_row(account, asset) for asset in account.balances]}

    def _wallet_row(self, account: FuturesAccount, asset: str) -> Json:
        wallet = self.engine.wallet(account, asset)
        groups: dict[Contract, list[Json]] = {}
        for position in wallet.positions:
            row = self._position_row(account, position)
            groups.setdefault(self.engine.contract(position.symbol), []).append(row)
        return {
            "marginCoin": asset,
            "accountNormal": wallet.free,
            "accountLock": wallet.order_margin,
            "partPositionNormal": wallet.margin("ISOLATED"),
            "totalPositionNormal": wallet.margin("CROSS"),
            "unrealizedAmount": wallet.unrealized,
            "totalEquity": wallet.total + wallet.unrealized,
            "positionVos": [
                {"contractId": contract.number, "contractName": contract.id, "positions": rows}
                | {"contractSymbol": f"{contract.base}-{contract.quote}"}
                for contract, rows in groups.items()
            ],
        }

    def _position_row(self, account: FuturesAccount, position: Position) -> Json:
        contract = self.engine.contract(position.symbol)
        pending = account.closing(position.symbol, position.side)
        return {
            "id": position.number,
            "uid": account.number,
            "contractId": contract.number,
            "brokerId": BROKER,
            "positionType": MARGIN_CODES[position.margin_mode],
            "side": POSITION_SIDES[position.side],
            "volume": self.held_size(position.symbol, position.quantity),
            "closeVolume": self.held_size(position.symbol, position.closed),
            "pendingCloseVolume": self.held_size(position.symbol, pending),
            "openPrice": position.entry_price,
            "avgPrice": position.entry_price,
            "leverageLevel": position.leverage,
            "holdAmount": position.margin,
            "realizedAmount": position.realized,
            "unRealizedAmount": position.profit(contract.mark),
            "openRealizedAmount": position.profit(contract.mark),
            "positionBalance": position.quantity * position.entry_price,
            "reducePrice": account.liquidation_price(position),
            "indexPrice": contract.mark,
            "keepRate": MAINTENANCE_RATE,
            "freezeLock": 0,
            "status": 1,
            "ctime": iso(position.time),
        }
