"""What was read from an export, and what was dropped or decided on the way."""

from collections import Counter
from datetime import datetime

from msgspec import Struct


class Summary(Struct, frozen=True, kw_only=True):
    """`str()` gives it for people. `notes` has a sentence for everything dropped, moved or inferred."""

    source: str
    form: str
    rows: int
    tags: int
    first: datetime
    last: datetime
    step_s: float | None
    notes: tuple[str, ...]

    def __str__(self) -> str:
        step = "" if self.step_s is None else f", usually {self.step_s:g} s apart"
        heading = (
            f"{self.source} ({self.form}): {count(self.rows, 'sample')} of {count(self.tags, 'tag')}, "
            f"{self.first.isoformat(' ', 'seconds')} to {self.last.isoformat(' ', 'seconds')}{step}"
        )
        return "\n  ".join((heading, *self.notes))


class Tally:
    """Collects a summary's notes while the stages run."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(cell: object) -> str:
    """A cell for a message: short, and with control characters escaped."""
    text = str(cell).strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def commonest(cells: Counter[str]) -> str:
    listed = [f"{quote(cell)} × {number:,}" for cell, number in cells.most_common(5)]
    return ", ".join(listed + ["..."] * (len(cells) > 5))
