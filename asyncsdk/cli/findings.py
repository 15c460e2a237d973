"""Collects what a venue sent that the SDK does not know, in a form that is safe to publish."""

import contextlib
import re
from collections import defaultdict
from typing import Any

from msgspec import inspect

from asyncsdk.decoding import MALFORMED, decoder
from asyncsdk.http.protocol import Route
from asyncsdk.model import Order, OrderStatus, OrderType, Unrecognized
from asyncsdk.redaction import Redactor

# Words and small codes. Amounts, ids, addresses and keys are longer, or hold more digits.
_WORD = re.compile(r"[A-Za-z_][A-Za-z_ /-]{0,29}\d{0,2}[A-Za-z]{0,10}|-?\d{1,2}", re.ASCII)
_MAX_ROWS = 1000
_TYPE_FIELDS = ("type", "orderType")
_ONE_BY_ONE = (inspect.ListType, inspect.VarTupleType)


class Findings:
    def __init__(self, redactor: Redactor) -> None:
        self._redactor = redactor
        self._found: defaultdict[str, set[str]] = defaultdict(set)
        self._order_types: set[str] = set()

    def lines(self) -> list[str]:
        return [f"{where}: {', '.join(sorted(what))}" for where, what in self._found.items()]

    def reply(self, route: Route[Any], payload: bytes) -> None:
        self.payload(payload, route.reply, f"{route.method} {route.path}")

    def frame(self, message: object, frame: bytes) -> None:
        self.payload(frame, type(message), f"{type(message).__name__} frames")

    def payload(self, payload: bytes, shape: Any, where: str) -> None:
        """Note the fields that the type `shape` has no place for."""
        with contextlib.suppress(*MALFORMED):  # whoever decodes it in earnest reports that
            self._compare(decoder(Any).decode(payload), inspect.type_info(shape), where, "")

    def event(self, event: object) -> None:
        if isinstance(event, Unrecognized):
            self._found["unreadable frame with fields"].update(self._names_in(event.raw))
        if isinstance(event, Order) and event.status is OrderStatus.UNKNOWN:
            self._found["order status"].add(self._word(event.raw_status))
        if isinstance(event, Order) and event.type is OrderType.UNKNOWN:
            self._found["order type, one of"].update(self._order_types or {"(not given)"})

    def _compare(self, value: object, shape: inspect.Type, where: str, path: str) -> None:
        if isinstance(shape, inspect.Metadata):
            row = (shape.extra or {}).get("row")
            self._compare(value, inspect.type_info(row) if row else shape.type, where, path)
        elif isinstance(shape, inspect.UnionType):
            shapes = [each for each in shape.types if _fits(value, each)]
            if len(shapes) == 1:
                self._compare(value, shapes[0], where, path)
        elif isinstance(value, list) and isinstance(shape, _ONE_BY_ONE):
            for row in value[:_MAX_ROWS]:
                self._compare(row, shape.item_type, where, path)
        elif isinstance(value, dict) and isinstance(shape, inspect.DictType):
            self._compare(list(value.values()), inspect.ListType(shape.value_type), where, path)
        elif isinstance(value, dict) and isinstance(shape, inspect.StructType):
            known = {field.encode_name: field.type for field in shape.fields}
            for name, item in value.items():
                if name in known:
                    self._compare(item, known[name], where, f"{path}{name}.")
                elif name != shape.tag_field:
                    self._found[f"fields of {where}"].add(path + self._word(name))
            if "side" in value:
                types = (value[name] for name in _TYPE_FIELDS if name in value)
                self._order_types.update(map(self._word, types))

    def _names_in(self, frame: bytes) -> list[str]:
        try:
            value = decoder(Any).decode(frame)
        except MALFORMED:
            return ["(not JSON)"]
        return [self._word(name) for name in value] if isinstance(value, dict) else ["(none)"]

    def _word(self, value: object) -> str:
        text = self._redactor.excerpt(value)
        return text if _WORD.fullmatch(text) else "(withheld)"


def _fits(value: object, shape: inspect.Type) -> bool:
    if isinstance(value, list):
        return isinstance(shape, _ONE_BY_ONE)
    return isinstance(shape, inspect.StructType | inspect.DictType)
