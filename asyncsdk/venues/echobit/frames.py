"""What Echobit's account socket pushes: one struct a topic, each holding rows in `data`."""

from typing import Any, ClassVar

from msgspec import Struct

from asyncsdk.decoding import MaybeId
from asyncsdk.venues.echobit import wire


class _Push(Struct, frozen=True, kw_only=True, tag_field="topic"):
    code: MaybeId = None
    event: str | None = None


class OrderPush(_Push, frozen=True, tag="coin_current_order"):
    channel: ClassVar[str] = "coin_current_order"
    data: tuple[wire.Order, ...]


class FinishedOrderPush(_Push, frozen=True, tag="coin_order_finish"):
    channel: ClassVar[str] = "coin_order_finish"
    data: tuple[wire.Order, ...]


class FillPush(_Push, frozen=True, tag="coin_history_trade"):
    channel: ClassVar[str] = "coin_history_trade"
    data: tuple[wire.Fill, ...]


class BalancePush(_Push, frozen=True, tag="coin_property"):
    channel: ClassVar[str] = "coin_property"
    data: tuple[wire.Balance, ...]


class PlanOrderPush(_Push, frozen=True, tag="coin_plan_order"):
    channel: ClassVar[str] = "coin_plan_order"
    data: tuple[wire.PlanOrder, ...]


class UntypedPush(Struct, frozen=True):
    """A futures topic, as dicts, lists and Decimals."""

    channel: str
    data: Any
