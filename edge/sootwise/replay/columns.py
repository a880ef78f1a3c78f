"""The replay's CSV: `time`, then `<surface>.<field>` for every field of each state record."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

import msgspec
from msgspec import Raw, inspect
from msgspec.structs import astuple

from sootwise.monitor.states import surface_kinds
from sootwise.plant.plant import Plant
from sootwise.records import BoilerState, SurfaceState

# Also after a semicolon, where a spreadsheet in a decimal-comma locale would start a new cell.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


class Columns:
    """Rows go through the daemon's JSON encoder, so each number is spelled as on the state topics."""

    def __init__(self, plant: Plant) -> None:
        self._zone = plant.zone
        kinds: list[type[msgspec.Struct]] = [*surface_kinds(plant), BoilerState]
        fields = [
            (f"{name}.{field.name}", field.type)
            for name, kind in zip((*plant.surface_names, "boiler"), kinds, strict=True)
            for field in msgspec.structs.fields(kind)[1:]
        ]
        self.names = ("time", *(name for name, _ in fields))
        self.header = ",".join(self.names).encode() + b"\n"
        self._not_numbers = [at for at, (_, kind) in enumerate(fields, 1) if not _is_number(kind)]
        self._written: list[tuple[object, Raw]] = [(None, Raw())] * len(self.names)
        self._last_time: tuple[datetime | None, Raw] = None, Raw()
        self._encode = msgspec.json.Encoder().encode

    def row(self, surfaces: Sequence[SurfaceState], boiler: BoilerState) -> bytes:
        cells: list[object] = [self._time(boiler.time)]
        for state in (*surfaces, boiler):
            cells += astuple(state)[1:]
        if len(cells) != len(self.names):
            raise TypeError("the state records do not match the plant's surfaces")
        # Reasons and planned times mostly repeat from row to row.
        written = self._written
        for at in self._not_numbers:
            last, text = written[at]
            if (cell := cells[at]) is not last:
                text = self._time(cell) if isinstance(cell, datetime) else _text(cell)
                written[at] = cell, text
            cells[at] = text
        return self._encode(cells)[1:-1].replace(b",null", b",") + b"\n"

    def _time(self, time: datetime) -> Raw:
        """Surfaces whose blows are wanted now all have the same time."""
        if time is not self._last_time[0]:
            text = self._encode(time.astimezone(self._zone))[1:-1].replace(b"Z", b"+00:00")
            self._last_time = time, Raw(text)
        return self._last_time[1]


def _is_number(annotation: object) -> bool:
    kind = inspect.type_info(annotation)
    kinds = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    return all(isinstance(each, inspect.FloatType | inspect.IntType | inspect.NoneType) for each in kinds)


@lru_cache(1024)
def _text(value: object) -> Raw:
    if value is None:
        return Raw()
    return Raw(
        text_cell(" ".join(value) if isinstance(value, tuple) else str(value)).encode(errors="replace")
    )


def text_cell(text: str) -> str:
    """A CSV cell on one line, which no spreadsheet takes for a formula and no reader for an unknown."""
    text = _FORMULA.sub(r"\1'", _UNPRINTABLE.sub(" ", text)).replace(",null", ", null")
    if "," in text or '"' in text or text.startswith("null"):
        return '"' + text.replace('"', '""') + '"'
    return text
