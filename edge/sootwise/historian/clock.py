"""From the clock on the wall to instants, through both changes of daylight saving."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from sootwise.arrays import Floats
from sootwise.historian.summary import Tally, count

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY_S = 86_400


def to_instants(series: Sequence[tuple[Floats, Floats]], zone: ZoneInfo, tally: Tally) -> list[Floats]:
    """Epoch seconds for each series of wall times and offsets (NaN where not written), in file order."""
    instants = [walls - offsets for walls, offsets in series]
    local = np.unique(np.concatenate([np.unique(walls[np.isnan(offsets)]) for walls, offsets in series]))
    if not len(local):
        return instants
    tally.note(f"Stamps without an offset were read as {zone.key} time.")
    before, after = _offsets(local, zone)
    early, late = local - before, local - after
    _fit_skipped(local, early, before, after, zone, tally)
    for (walls, offsets), times in zip(series, instants, strict=True):
        rows = np.flatnonzero(np.isnan(offsets))
        places = np.searchsorted(local, walls[rows])
        times[rows] = early[places]
        twice = np.flatnonzero((before > after)[places])
        days = walls[rows[twice]] // _DAY_S
        newest_first = np.sign(np.diff(walls)).sum() < 0
        for day in np.unique(days):
            hour = twice[days == day][:: -1 if newest_first else 1]
            second = hour[_second_pass(walls[rows[hour]], zone, tally)]
            times[rows[second]] = late[places[second]]
    return instants


def _offsets(walls: Floats, zone: ZoneInfo) -> tuple[Floats, Floats]:
    """The offset before and after any change of the clocks that makes a wall time skipped or repeated."""

    def offset(wall: float, fold: int) -> float:
        stamp = (_EPOCH + timedelta(seconds=wall)).replace(tzinfo=zone, fold=fold)
        return (stamp.utcoffset() or timedelta()).total_seconds()

    before, after = np.empty_like(walls), np.empty_like(walls)
    days, starts = np.unique(walls // _DAY_S * _DAY_S, return_index=True)
    for day, start, end in zip(days.tolist(), starts, [*starts[1:], len(walls)], strict=True):
        if (usual := offset(day - _DAY_S, 0)) == offset(day + 2 * _DAY_S, 1):
            before[start:end] = after[start:end] = usual
        else:
            before[start:end] = [offset(wall, 0) for wall in walls[start:end].tolist()]
            after[start:end] = [offset(wall, 1) for wall in walls[start:end].tolist()]
    return before, after


def _fit_skipped(
    walls: Floats, instants: Floats, before: Floats, after: Floats, zone: ZoneInfo, tally: Tally
) -> None:
    """Place stamps that no clock showed, in their order, between the last real stamp and the change.

    Reading 02:30 as 03:30 would collide with the real 03:30. This way no real stamp moves, no row is lost,
    and the result depends on no later row.
    """
    skipped = np.flatnonzero(after > before)
    for run in np.split(skipped, np.flatnonzero(np.diff(walls[skipped]) > _DAY_S) + 1):
        if not len(run):
            continue
        first = int(run[0])
        jump = after[first] - before[first]
        change = _change(walls[first] - after[first], walls[first] - before[first], zone)
        start = max(change - jump, instants[first - 1]) if first else change - jump
        exact = start + (instants[run] - start) * (change - start) / (change + jump - start)
        for row, instant in zip(run, exact.tolist(), strict=True):
            rounded = (math.floor(instant * scale) / scale for scale in (1, 1e3, 1e6))
            start = instants[row] = next((each for each in rounded if each > start), instant)
        tally.note(
            f"{count(len(run), 'stamp')} from {_shown(walls[first])} on fell in the hour that {zone.key} "
            "skips, and were fitted in order just before the change; no other stamp moved. If the "
            f"historian's clock ignores daylight saving, give --timezone {_fixed_zone(before[first])}."
        )


def _change(low: float, high: float, zone: ZoneInfo) -> float:
    """The instant between two at which the offset changes, by bisection."""
    earlier, later = int(low), int(high) + 1
    final = datetime.fromtimestamp(later, zone).utcoffset()
    while later - earlier > 1:
        middle = (earlier + later) // 2
        if datetime.fromtimestamp(middle, zone).utcoffset() == final:
            later = middle
        else:
            earlier = middle
    return float(later)


def _second_pass(walls: Floats, zone: ZoneInfo, tally: Tally) -> list[int]:
    """Which of the stamps of a repeated hour, oldest row first, belong to its second pass."""
    hour = f"The hour that {zone.key} repeats on {_shown(walls[0])[:10]}"
    steps_back = np.flatnonzero(np.diff(walls) < 0)
    if len(steps_back) == 1:
        tally.note(f"{hour} was told apart by the order of the rows.")
        return list(range(steps_back[0] + 1, len(walls)))
    second = sorted(set(range(len(walls))) - set(np.unique(walls, return_index=True)[1].tolist()))
    tally.note(
        f"{hour} is not in order; a stamp's first row was taken as summer time, its second as winter time."
        if second or len(steps_back)
        else f"{hour} appears once, and was taken as summer time."
    )
    return second


def _shown(wall: float) -> str:
    return f"{_EPOCH + timedelta(seconds=wall):%Y-%m-%d %H:%M}"


def _fixed_zone(offset_s: float) -> str:
    # The signs of these IANA names are the reverse of ISO 8601's.
    return f"Etc/GMT{-int(offset_s // 3600):+d}" if offset_s % 3600 == 0 else "with a zone that has none"
