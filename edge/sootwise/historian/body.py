"""Read the rows under the header into series, one for each time column, or for each tag of a long table."""

from array import array
from collections.abc import Collection, Iterator, Sequence
from itertools import compress

import numpy as np
from msgspec import Struct

from sootwise.arrays import Floats
from sootwise.errors import InputError
from sootwise.historian.dates import DateOrder
from sootwise.historian.layout import Channel, Group, Layout
from sootwise.historian.merge import check_size
from sootwise.historian.names import TagNames
from sootwise.historian.numbers import Decimal, Numbers, is_number
from sootwise.historian.quality import Qualities
from sootwise.historian.stamps import StampColumn, StampReader, settle_order
from sootwise.historian.summary import Tally, commonest, count, quote
from sootwise.historian.table import Block, Cell, Table

_MAX_OTHER_NAMES = 20_000


class Series(Struct, frozen=True):
    """Rows in file order. `values` has a column for each of `tags`."""

    tags: Sequence[int]
    walls: Floats
    offsets: Floats
    values: Floats


class _Store:
    """What has been read of one group. Arrays grow in place, so that the values are held once."""

    def __init__(self, group: Group, stamps: StampReader, tags: Sequence[int]) -> None:
        self.group = group
        self.tags = tags
        self.stamps = StampColumn(stamps, group.offset_s)
        self.values = array("d")
        self.row_tags = array("i")
        self.qualities = {each.quality: array("H") for each in group.channels if each.quality is not None}


class Body:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        names: TagNames,
        stamps: StampReader,
        *,
        states: Collection[str] | None,
        decimal: Decimal | None,
        good_quality: Collection[str],
    ) -> None:
        self._table = table
        self._layout = layout
        self._names = names
        self._states = states
        self._numbers = Numbers(decimal, self._value_cells, table.delimiter == ",")
        self._qualities = Qualities(good_quality)
        self._wide = layout.form == "wide"
        self._stores = [
            _Store(
                group,
                stamps,
                range(len(names.tags)) if self._wide else [each.tag or 0 for each in group.channels],
            )
            for group in layout.groups
        ]
        self._undated = 0
        self._labelled = 0
        self._first_undated = ""
        self._spellings: dict[int, Cell] = {}
        self.units = dict(layout.units)
        self.other_names: set[str] = set()

    def read(self, date_order: DateOrder | None, tally: Tally) -> list[Series]:
        layout = self._layout
        channels = [channel for group in layout.groups for channel in group.channels]
        values = [channel.column for channel in channels]
        others = {layout.name_column, layout.unit_column}
        others |= {column for group in layout.groups for column in (group.date, group.clock)}
        others |= {column for channel in channels for column in (channel.quality, *channel.twins)}
        columns = [column for column in others if column is not None]
        plain = self._wide and self._table.delimiter is not None and self._numbers.decimal is not None
        comma = plain and self._numbers.decimal == "comma"
        for block in self._table.blocks(
            layout.header,
            layout.first,
            columns if plain else columns + values,
            values if plain else (),
            comma,
        ):
            for store in self._stores:
                if layout.name_column is None:
                    self._add_wide(store, block)
                else:
                    self._add_long(store, block, layout.name_column)
            check_size(sum(len(store.values) for store in self._stores), 1)
        self._account(tally)
        order = settle_order([store.stamps for store in self._stores], date_order, tally)
        series = [each for store in self._stores if len(store.stamps) for each in self._series(store, order)]
        if refused := self._qualities.refused:
            tally.note(
                f"{count(refused.total(), 'value')} were dropped for their quality: {commonest(refused)}."
            )
        return series

    def _value_cells(self) -> Iterator[Cell]:
        columns = [channel.column for group in self._layout.groups for channel in group.channels]
        for row in self._table.rows():
            if row.line >= self._layout.first.line:
                yield from map(row.at, columns)

    def _add_wide(self, store: _Store, block: Block) -> None:
        block = self._dated(store, block)
        channels = store.group.channels
        places = [store.tags.index(channel.tag or 0) for channel in channels]
        values = np.full((len(block.lines), len(store.tags)), np.nan)
        if block.numbers is not None:
            values[:, places] = block.numbers
        for channel, place in zip(channels, places, strict=True):
            tag = self._names.tags[store.tags[place]]
            if block.numbers is None:
                values[:, place] = self._column(block.columns[channel.column], block.lines, tag)
            else:
                self._numbers.were_read(tag, len(values))
            for twin in channel.twins:
                if not np.array_equal(
                    self._column(block.columns[twin], block.lines, tag), values[:, place], True
                ):
                    raise InputError(
                        f"columns {channel.column + 1} and {twin + 1} are both headed {tag} and differ; "
                        "remove or rename one"
                    )
        self._keep(store, block, values)

    def _add_long(self, store: _Store, block: Block, name_column: int) -> None:
        tag_of = {name: self._tag_named(name) for name in dict.fromkeys(block.columns[name_column])}
        block = self._dated(
            store, _rows_of(block, [tag_of[name] >= 0 for name in block.columns[name_column]])
        )
        tags = np.array([tag_of[name] for name in block.columns[name_column]], np.int32)
        cells = block.columns[store.group.channels[0].column]
        values = np.empty(len(tags))
        for tag in np.unique(tags).tolist():
            rows = np.flatnonzero(tags == tag).tolist()
            lines = [block.lines[row] for row in rows]
            values[rows] = self._column([cells[row] for row in rows], lines, self._names.tags[tag])
            column = self._layout.unit_column
            if column is not None and (unit := str(block.columns[column][rows[0]]).strip()):
                self.units.setdefault(tag, unit)
        store.row_tags.frombytes(tags.tobytes())
        self._keep(store, block, values)

    def _tag_named(self, name: Cell) -> int:
        tag = self._names.find(name)
        if tag is None:
            if len(self.other_names) < _MAX_OTHER_NAMES:
                self.other_names.add(str(name)[:100])
            return -1
        # Another server's or another statistic's rows must not pass for more rows of the same tag.
        first = self._spellings.setdefault(tag, name)
        if first != name and any((self._names.match(str(each)) or (tag, 0))[1] > 1 for each in (first, name)):
            raise InputError(
                f"{quote(first)} and {quote(name)} could both be {self._names.tags[tag]}; export one"
            )
        return tag

    def _column(self, cells: Sequence[Cell], lines: Sequence[int], tag: str) -> Floats:
        return self._numbers.column(cells, lines, tag, self._states is None or tag in self._states)

    def _keep(self, store: _Store, block: Block, values: Floats) -> None:
        store.values.frombytes(values.tobytes())
        doubts = any(channel.doubts for channel in store.group.channels)
        for column, places in store.qualities.items():
            self._qualities.add(block.columns[column], places, doubts)

    def _dated(self, store: _Store, block: Block) -> Block:
        """The rows whose stamps can be read. The others are counted, unless they are empty."""
        group = store.group
        stamps = block.columns[group.date]
        clocks = None if group.clock is None else block.columns[group.clock]
        unread = store.stamps.add(stamps, clocks)
        keep = [True] * len(stamps)
        for row in unread:
            keep[row] = False
            cells = (
                []
                if block.numbers is not None
                else [block.columns[each.column][row] for each in group.channels]
            )
            self._check_repeated_header(group.channels, cells, block.lines[row])
            stamp = f"{stamps[row]} {'' if clocks is None else clocks[row]}".strip()
            if block.numbers is None and not any(map(is_number, cells)):
                self._labelled += any(map(str.isalnum, stamp))
            else:
                self._undated += 1
                self._first_undated = self._first_undated or f"line {block.lines[row]}, {quote(stamp)}"
        return _rows_of(block, keep) if unread else block

    def _check_repeated_header(self, channels: Sequence[Channel], cells: Sequence[Cell], line: int) -> None:
        for channel, cell in zip(channels, cells, strict=False):
            tag = self._names.find(cell) if isinstance(cell, str) else None
            if channel.tag is not None and tag not in (None, channel.tag):
                raise InputError(
                    f"line {line} is a second header with other columns; give each export its own file"
                )

    def _account(self, tally: Tally) -> None:
        dated = sum(len(store.stamps) for store in self._stores)
        # A few totals or a damaged line are dropped; more means a form of stamp that was not understood.
        if self._undated > max(min(6, dated), dated / 100):
            raise InputError(
                f"{count(self._undated, 'row')} have values but no stamp that can be read (first: "
                f"{self._first_undated}); write each stamp in full, such as 2026-04-01 13:30:00"
            )
        if self._undated:
            tally.note(f"{count(self._undated, 'row')} without a stamp were dropped ({self._first_undated}).")
        if self._labelled:
            tally.note(f"{count(self._labelled, 'row')} of text among the data were skipped.")
        if others := sorted(self.other_names):
            tally.note(f"Rows of {count(len(others), 'other tag')} were skipped, such as {quote(others[0])}.")
        for note in (*self._layout.notes, *self._table.remarks()):
            tally.note(note)
        self._numbers.finish(tally)

    def _series(self, store: _Store, order: DateOrder) -> Iterator[Series]:
        walls, offsets = store.stamps.walls(order)
        values = np.frombuffer(store.values).reshape(len(walls), len(store.tags))
        for channel in store.group.channels:
            if channel.quality is not None:
                unusable = self._qualities.unusable(
                    np.frombuffer(store.qualities[channel.quality], np.uint16)
                )
                values[unusable, store.tags.index(channel.tag or 0)] = np.nan
        if self._layout.name_column is None:
            yield Series(store.tags, walls, offsets, values)
            return
        row_tags = np.frombuffer(store.row_tags, np.int32)
        for tag in np.unique(row_tags).tolist():
            rows = row_tags == tag
            yield Series([tag], walls[rows], offsets[rows], values[rows])


def _rows_of(block: Block, keep: list[bool]) -> Block:
    return Block(
        list(compress(block.lines, keep)),
        {column: list(compress(cells, keep)) for column, cells in block.columns.items()},
        None if block.numbers is None else block.numbers[np.array(keep, bool)],
    )
