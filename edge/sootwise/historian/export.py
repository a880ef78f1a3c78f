"""The stages in order: open the file, find its layout, read its rows, fix their instants, merge them."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from sootwise.arrays import Floats
from sootwise.errors import InputError
from sootwise.historian.body import Body, Series
from sootwise.historian.clock import to_instants
from sootwise.historian.dates import DateOrder
from sootwise.historian.files import open_tables
from sootwise.historian.layout import Layout, find_layout
from sootwise.historian.merge import Repeats, align
from sootwise.historian.names import TagNames
from sootwise.historian.numbers import Decimal
from sootwise.historian.stamps import StampReader
from sootwise.historian.summary import Summary, Tally, count, quote
from sootwise.historian.table import Table

_LISTED_TAGS = 8


class Export(Struct, frozen=True, kw_only=True):
    """`values` has a row for each of `times` (epoch seconds, rising) and a column for each of `tags`.

    What is not known is NaN. `absent` maps each tag that the file lacks to the headings that come near it.
    `units` holds the units that the file itself states, as it writes them.
    """

    tags: tuple[str, ...]
    times: Floats
    values: Floats
    absent: dict[str, tuple[str, ...]]
    units: dict[str, str]
    summary: Summary


def read_export(
    path: str | os.PathLike[str],
    tags: Sequence[str],
    *,
    zone: ZoneInfo,
    optional: Collection[str] = (),
    states: Collection[str] | None = None,
    period_s: float | None = None,
    max_age_s: Mapping[str, float] | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    good_quality: Collection[str] = (),
) -> Export:
    """Read these tags from an export. Raises InputError where it would have to guess.

    `optional` tags may be absent. `states` are the tags that may be written as On and Off (default: all).
    Where tags have stamps of their own, they are aligned to `period_s`, each value standing for its
    `max_age_s`. The other options settle what a file leaves open, and match the command line's flags.
    """
    names, stamps, tally = TagNames(tags), StampReader(zone), Tally()
    try:
        with open_tables(Path(path), names, encoding, sheet) as tables:
            table, layout = _choose(tables, names, stamps)
            headings = [str(cell) for cell in layout.header.cells]
            if layout.name_column is None:
                absent = _absent(names, _tags_in(layout), headings, optional)
            body = Body(
                table, layout, names, stamps, states=states, decimal=decimal, good_quality=good_quality
            )
            series = body.read(date_order, tally)
        if layout.name_column is not None:
            absent = _absent(names, {each.tags[0] for each in series}, sorted(body.other_names), optional)
        if not series:
            raise InputError("no row has both a stamp and one of the plant's tags; check the tags' names")
        ages_s = np.array([(max_age_s or {}).get(tag, period_s or 0.0) for tag in tags])
        times, values = _merge(series, layout, zone, ages_s, period_s, tally)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _note_missing(tags, values, absent, tally)
    summary = Summary(
        source=str(path),
        form=f"{table.form}, {layout.form}",
        rows=len(times),
        tags=len(tags) - len(absent),
        first=datetime.fromtimestamp(times[0], zone),
        last=datetime.fromtimestamp(times[-1], zone),
        step_s=float(np.median(np.diff(times))) if len(times) > 1 else None,
        notes=tuple(tally.notes),
    )
    units = {tags[tag]: unit for tag, unit in body.units.items()}
    return Export(tags=tuple(tags), times=times, values=values, absent=absent, units=units, summary=summary)


def _tags_in(layout: Layout) -> set[int]:
    return {channel.tag for group in layout.groups for channel in group.channels if channel.tag is not None}


def _choose(tables: Sequence[Table], names: TagNames, stamps: StampReader) -> tuple[Table, Layout]:
    """The one sheet that holds the tags."""
    found, errors = [], []
    for table in tables:
        try:
            found.append((table, find_layout(table.head, names, stamps)))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    holding = [(table, layout) for table, layout in found if layout.groups[0].channels]
    if len(holding) > 1:
        sheets = ", ".join(table.form for table, _ in holding)
        raise InputError(f"several sheets hold the plant's tags ({sheets}); choose one with --sheet")
    return (holding or found)[0]


def _absent(
    names: TagNames, present: set[int], headings: Sequence[str], optional: Collection[str]
) -> dict[str, tuple[str, ...]]:
    absent = {tag: names.near(tag, headings) for index, tag in enumerate(names.tags) if index not in present}
    if needed := [tag for tag in absent if tag not in optional]:
        mend = "export it too, or give the export's name for it in the plant file"
        if not present and not any(absent.values()) and any(map(str.strip, headings)):
            mend = f"it has {_listed(quote(heading) for heading in headings if heading.strip())}; " + (
                "use the export's names in the plant file, and --encoding if they look garbled"
            )
        raise InputError(f"no column for {_with_near(needed, absent)}; {mend}")
    return absent


def _with_near(tags: Iterable[str], near: Mapping[str, tuple[str, ...]]) -> str:
    return _listed(
        f"{tag} (did you mean {' or '.join(map(quote, near[tag]))}?)" if near[tag] else tag for tag in tags
    )


def _listed(items: Iterable[str]) -> str:
    listed = list(items)
    rest = len(listed) - _LISTED_TAGS
    return ", ".join(listed[:_LISTED_TAGS]) + (f" and {rest} more" if rest > 0 else "")


def _merge(
    series: Sequence[Series],
    layout: Layout,
    zone: ZoneInfo,
    ages_s: Floats,
    period_s: float | None,
    tally: Tally,
) -> tuple[Floats, Floats]:
    instants = to_instants([(each.walls, each.offsets) for each in series], zone, tally)
    repeats = Repeats(zone, tally)
    ordered = [repeats.in_order(times, each.values) for times, each in zip(instants, series, strict=True)]
    repeats.finish()
    if layout.form == "wide":
        return ordered[0]
    by_tag = {
        tag: (times, values[:, place])
        for each, (times, values) in zip(series, ordered, strict=True)
        for place, tag in enumerate(each.tags)
    }
    return align(by_tag, ages_s, period_s, tally)


def _note_missing(
    tags: Sequence[str], values: Floats, absent: Mapping[str, tuple[str, ...]], tally: Tally
) -> None:
    if absent:
        tally.note(f"Warning: no column for {_with_near(absent, absent)}; taken as unknown throughout.")
    gaps = dict(zip(tags, np.isnan(values).sum(axis=0).tolist(), strict=True))
    worst = sorted((tag for tag in tags if gaps[tag] and tag not in absent), key=lambda tag: -gaps[tag])
    if missing := sum(gaps[tag] for tag in worst):
        tally.note(
            f"Missing: {count(missing, 'value')}, of {_listed(f'{tag} ({gaps[tag]:,})' for tag in worst)}."
        )
