"""Find the header among the first rows, and what each column holds."""

import math
import re
from collections.abc import Sequence

from msgspec import Struct, structs

from sootwise.errors import InputError
from sootwise.historian import names as words
from sootwise.historian.names import TagNames, fold, split_unit
from sootwise.historian.numbers import is_number
from sootwise.historian.quality import is_quality_word
from sootwise.historian.stamps import StampReader
from sootwise.historian.summary import quote
from sootwise.historian.table import Cell, Row
from sootwise.plant.units import UNITS

_SAMPLE_ROWS = 40
# Sign, hours, and minutes or a fraction. "UTC - 5 min averages" names no offset.
_OFFSET = r" ?([-+−–]) ?(\d\d??)(?::?(\d\d)|(\.5|\.75))?(?!\d| ?(?:min|sec|[ms]\b))"
_UTC = re.compile(rf"\b(?:utc|gmt)(?:{_OFFSET})?|(?<=time)utc|(?<=stamp)utc|^utc")
_UNIT_SPELLINGS = {fold(unit) for unit in UNITS} | {"°c", "°f", "deg c", "deg f", "c", "f", "kpph", "tph"}


class Channel(Struct, frozen=True):
    """A column of values. In the long layout `tag` is None. `twins` are other columns of the same tag."""

    tag: int | None
    column: int
    quality: int | None = None
    doubts: bool = False
    twins: tuple[int, ...] = ()


class Group(Struct, frozen=True):
    """Channels that share their stamps. `clock` holds the time of day where `date` does not."""

    date: int
    clock: int | None
    offset_s: float | None
    channels: tuple[Channel, ...] = ()


class Layout(Struct, frozen=True, kw_only=True):
    header: Row
    first: Row
    groups: tuple[Group, ...]
    units: dict[int, str]
    name_column: int | None = None
    unit_column: int | None = None
    notes: tuple[str, ...] = ()

    @property
    def form(self) -> str:
        if self.name_column is not None:
            return "long"
        return "wide" if len(self.groups) == 1 else "wide with several time columns"


def find_layout(head: Sequence[Row], names: TagNames, stamps: StampReader) -> Layout:
    if not head:
        raise InputError("it is empty; export it again")
    at = _find_header(head, names, stamps)
    columns = _Columns(head, at, names, stamps)
    return columns.long() or columns.wide()


def _find_header(head: Sequence[Row], names: TagNames, stamps: StampReader) -> int:
    """The row that names most tags; else that of a long table; else the fullest row above the stamps."""
    dated = [any(isinstance(cell, str) and stamps.stamp(cell) for cell in row.cells[:8]) for row in head]
    titles = [at for at, row in enumerate(head) if not dated[at] and not _mostly_numbers(row)]
    tags = {at: len({names.find(cell) for cell in head[at].cells} - {None}) for at in titles}
    most = max(tags.values(), default=0)
    for at in titles if most < 2 else ():
        headings = [fold(split_unit(str(cell))[0]) for cell in head[at].cells]
        if all(any(map(kind.fullmatch, headings)) for kind in (words.NAME_HEADING, words.VALUE_HEADING)):
            return at
    if most:
        at = next(at for at in titles if tags[at] == most)
        # A title block may list the tags too: take the last such row above the data.
        for later in range(at + 1, len(head)):
            if later not in tags and _filled(head[later]) > most:
                break
            at = later if tags.get(later) == most and _filled(head[later]) >= _filled(head[at]) else at
        return at
    above = [at for at in titles if at + 1 < len(head) and at + 1 not in tags]
    if not titles:
        raise InputError("no row names the columns; export it with a header of tag names")
    last = max(above or titles, key=lambda at: _filled(head[min(at + 1, len(head) - 1)]))
    return max((at for at in titles if at <= last), key=lambda at: _filled(head[at]))


def _filled(row: Row) -> int:
    return sum(1 for at in range(len(row.cells)) if row.text(at))


def _mostly_numbers(row: Row) -> bool:
    return 2 * sum(map(is_number, row.cells)) > _filled(row)


class _Columns:
    """The columns under one header, judged by their headings and their first cells."""

    def __init__(self, head: Sequence[Row], at: int, names: TagNames, stamps: StampReader) -> None:
        self._names = names
        self._stamps = stamps
        self._header = header = head[at]
        below = head[at + 1 :]
        self._columns = range(max(len(row.cells) for row in head[at : at + _SAMPLE_ROWS]))
        self._tags = {
            column: tag for column in self._columns if (tag := names.find(header.at(column))) is not None
        }
        start = next((index for index, row in enumerate(below) if self._is_data(row)), None)
        if start is None:
            raise _no_stamps(header, below)
        # Rows that begin with a digit are data whose stamp is wrong, and must be counted as such.
        while start and below[start - 1].text(0)[:1].isdigit():
            start -= 1
        self._captions = [*below[:start], *head[max(0, at - 2) : at]]
        self._titles = head[:at]
        self._below = below[:start]
        self._data = below[start : start + _SAMPLE_ROWS]
        self._notes: list[str] = []

    def long(self) -> Layout | None:
        if len(set(self._tags.values())) > 1:
            return None
        by_content = [
            column
            for column in self._columns
            if any(
                isinstance(cell := row.at(column), str) and self._names.find(cell) is not None
                for row in self._data
            )
        ]
        named = by_content or ([] if self._tags else self._headed(words.NAME_HEADING))
        if not named:
            return None
        group = self._best(self._time_groups())
        quality = sorted(self._headed(words.QUALITY_HEADING), key=self._quality_rank)
        doubts = [] if quality else self._headed(words.DOUBT_HEADING)
        taken = {named[0], group.date, group.clock, *quality, *doubts}
        values = self._headed(words.VALUE_HEADING) or [
            column
            for column in self._columns
            if column not in taken and any(is_number(row.at(column)) for row in self._data)
        ]
        if not by_content and not self._headed(words.VALUE_HEADING) and len(values) != 1:
            return None
        if not values or (len(values) > 1 and not self._headed(words.VALUE_HEADING)):
            raise InputError(
                f"line {self._header.line}: it is not clear which column holds the values; head it Value"
            )
        channel = Channel(None, values[0], next(iter(quality + doubts), None), bool(doubts))
        return Layout(
            header=self._header,
            first=self._data[0],
            groups=(structs.replace(group, channels=(channel,)),),
            units={},
            name_column=named[0],
            notes=tuple(self._notes),
            unit_column=next(iter(self._headed(words.UNIT_HEADING)), None),
        )

    def wide(self) -> Layout:
        groups = self._time_groups()
        channels = self._channels({group.date for group in groups})
        leading = not channels or channels[0].column > groups[0].date
        # Time columns with no tag between them are alternatives, such as local time and UTC.
        runs: list[list[Group]] = []
        for group in groups:
            if runs and not self._values_between(runs[-1][-1], group):
                runs[-1].append(group)
            else:
                runs.append([group])
        chosen = [self._best(run) for run in runs]
        members: dict[int, list[Channel]] = {}
        for channel in channels:
            left = sum(run[0].date < channel.column for run in runs)
            members.setdefault(left - 1 if leading else min(left, len(runs) - 1), []).append(channel)
        return Layout(
            header=self._header,
            first=self._data[0],
            groups=tuple(structs.replace(chosen[at], channels=tuple(own)) for at, own in members.items())
            or (chosen[0],),
            units=self._units(channels),
            notes=tuple(self._notes),
        )

    def _headings(self, column: int) -> list[str]:
        return [fold(split_unit(row.text(column))[0]) for row in (self._header, *self._below)]

    def _headed(self, kind: re.Pattern[str]) -> list[int]:
        return [column for column in self._columns if any(map(kind.fullmatch, self._headings(column)))]

    def _quality_rank(self, column: int) -> int:
        heading = self._headings(column)[0]
        return 0 if "opc" in heading else 2 if "status" in heading else 1

    def _may_be_numeric_time(self, column: int) -> bool:
        """A serial or an epoch looks like any other number, so its place or its heading must vouch for it."""
        heading = fold(self._header.text(column))
        return column not in self._tags and (
            column == 0 or not heading or bool(words.TIME_HEADING.search(heading))
        )

    def _is_stamp(self, row: Row, column: int) -> bool:
        cell = row.at(column)
        if is_number(cell) and not self._may_be_numeric_time(column):
            return False
        return self._stamps.stamp(cell) is not None

    def _is_data(self, row: Row) -> bool:
        return any(self._is_stamp(row, column) for column in range(len(row.cells)))

    def _time_groups(self) -> list[Group]:
        dates = self._date_columns()
        clocks = [column for column in self._columns if column not in dates and self._holds_clocks(column)]
        groups = []
        for date in dates:
            stamps = [stamp for row in self._data if (stamp := self._stamps.stamp(row.at(date)))]
            bare_dates = all(math.isnan(clock[0]) or clock[0] == 0 for _, clock in stamps)
            near = sorted(clocks, key=lambda column: (abs(column - date), column < date))
            clock = near[0] if near and bare_dates else None
            groups.append(Group(date, clock, self._declared_offset((date, clock or date))))
        return groups

    def _date_columns(self) -> list[int]:
        found: dict[int, list[Cell]] = {}
        mostly = []
        for column in self._columns:
            rows = [row for row in self._data if row.text(column)]
            if cells := [row.at(column) for row in rows if self._is_stamp(row, column)]:
                found[column] = cells
                mostly += [column] * (2 * len(cells) >= len(rows))
        if not found:
            raise _no_stamps(self._header, self._data)
        dates = mostly or list(found)[:1]

        def days(column: int) -> list[int]:
            place, _ = self._stamps.stamp(found[column][0]) or (0, None)
            return list(self._stamps.days[place].readings.values())

        # A row number or an hour meter can pass for a serial day, but hardly for one in the same year.
        surest = min(dates, key=lambda column: (is_number(found[column][0]), not self._header.text(column)))
        return [
            column
            for column in dates
            if not is_number(found[column][0])
            or any(abs(days(column)[0] - day) < 366 for day in days(surest))
        ]

    def _holds_clocks(self, column: int) -> bool:
        cells = [row.at(column) for row in self._data if row.text(column)]
        vouched = words.TIME_HEADING.search(fold(self._header.text(column)))
        read = sum(1 for cell in cells if (vouched or not is_number(cell)) and self._stamps.time_of_day(cell))
        return column not in self._tags and 2 * read > len(cells)

    def _declared_offset(self, columns: Sequence[int]) -> float | None:
        """From a heading such as `Time (UTC)`, or a title such as `Time zone: UTC+8`."""
        headings = [row.text(column) for row in (self._header, *self._below) for column in columns]
        titles = [" ".join(map(str, row.cells)) for row in self._titles]
        # Windows calls a zone "(UTC-07:00) Mountain Time" in summer too.
        titles = [
            title
            for title in titles
            if "zone" in fold(title) and not re.search(r"\(utc.+\) ?\w", fold(title))
        ]
        for text in (*headings, *titles):
            if match := _UTC.search(fold(text)):
                self._notes.append(f"Stamps without an offset were read as {quote(text)} says.")
                sign, hours, minutes, fraction = match.groups("0")
                east_s = 3600 * (int(hours) + float(fraction)) + 60 * int(minutes)
                return -east_s if sign in "-−–" else east_s
        return None

    def _values_between(self, earlier: Group, later: Group) -> bool:
        between = range(earlier.date + 1, later.date)
        return earlier.date in self._tags or any(
            column not in (earlier.clock, later.clock) for column in between
        )

    def _best(self, run: list[Group]) -> Group:
        """Of alternatives, the first whose stamps move; one that states its offset comes first."""

        def merit(group: Group) -> tuple[bool, bool]:
            cells = {(row.at(group.date), row.at(group.clock or group.date)) for row in self._data}
            stamp = self._stamps.stamp(self._data[0].at(group.date))
            return len(cells) > 1, group.offset_s is not None or bool(stamp and not math.isnan(stamp[1][1]))

        best = max(run, key=merit)
        if len(run) > 1:
            self._notes.append(f"Of several time columns, {quote(self._header.at(best.date))} was used.")
        return best

    def _channels(self, dates: set[int]) -> list[Channel]:
        found: dict[int, list[tuple[int, int]]] = {}
        unclaimed = set(self._headed(words.QUALITY_HEADING)) - self._tags.keys()
        for column, tag in self._tags.items():
            _, rank = self._names.match(self._header.text(column)) or (tag, 2)
            captions = self._headings(column)[1:]
            if any(map(words.QUALITY_HEADING.fullmatch, captions)):
                unclaimed.add(column)
            elif column not in dates:
                found.setdefault(tag, []).append((rank, column))
            elif column + 1 not in self._tags:
                # The tag's name stands over its stamps, with the values beside them.
                found.setdefault(tag, []).append((rank, column + 1))
        own_quality = {
            self._names.quality_of(self._header.text(column)): column
            for column in self._columns
            if column not in self._tags
        }
        shared = self._row_quality(unclaimed) if len(found) > 1 and len(dates) == 1 else None
        channels = []
        for tag, columns in found.items():
            column, *twins = (column for rank, column in columns if rank == min(columns)[0])
            beside = (
                column + 1 if column + 1 in unclaimed and len(unclaimed) + (len(found) == 1) > 1 else shared
            )
            channels.append(Channel(tag, column, own_quality.get(tag, beside), twins=tuple(twins)))
        return sorted(channels, key=lambda channel: channel.column)

    def _row_quality(self, columns: set[int]) -> int | None:
        """A single quality column judges the whole row. `Status` alone may be about anything."""
        if len(columns) != 1:
            return None
        (column,) = columns
        judges = "qual" in self._headings(column)[0] or any(
            is_quality_word(row.at(column)) for row in self._data
        )
        return column if judges else None

    def _units(self, channels: Sequence[Channel]) -> dict[int, str]:
        def merit(row: Row) -> int:
            labelled = any(words.UNIT_HEADING.fullmatch(fold(row.text(at)).rstrip(":")) for at in (0, 1))
            return labelled + sum(
                fold(row.text(each.column)).strip("[]()") in _UNIT_SPELLINGS for each in channels
            )

        row = max(self._captions, key=merit, default=None)
        units = {}
        for channel in channels:
            unit = split_unit(self._header.text(channel.column))[1]
            if channel.tag is None or self._header.text(channel.column) == self._names.tags[channel.tag]:
                unit = None
            if row is not None and merit(row) and (caption := row.text(channel.column)):
                unit = (caption[0] in "[(" and split_unit("_" + caption)[1]) or caption
            if unit and channel.tag is not None:
                units[channel.tag] = unit
        return units


def _no_stamps(header: Row, rows: Sequence[Row]) -> InputError:
    if not rows:
        return InputError(f"there are no rows under the header in line {header.line}; export it again")
    row = next((row for row in rows if any(map(str.isdigit, row.text(0)))), rows[0])
    return InputError(
        f"no column holds a date and a time (line {row.line} begins with {quote(row.at(0))}); export one row "
        "for each time, with stamps such as 2026-04-01 13:30:00"
    )
