"""One row for each instant: sort, fold repeated stamps, and align tags that have stamps of their own."""

from collections.abc import Mapping
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from sootwise.arrays import Floats
from sootwise.errors import InputError
from sootwise.historian.summary import Tally, count

MAX_VALUES = 150_000_000


def check_size(rows: int, tags: int) -> None:
    if rows * tags > MAX_VALUES:
        raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values; export a shorter time")


class Repeats:
    """Sorts series and folds their repeated stamps. The first value stands, as it does in the daemon."""

    def __init__(self, zone: ZoneInfo, tally: Tally) -> None:
        self._zone = zone
        self._tally = tally
        self._rows = 0
        self._repeats = 0
        self._conflicts = 0
        self._first_conflict = np.inf

    def in_order(self, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Works in place, a column at a time, so that a long export is never held twice."""
        self._rows += len(times)
        steps = np.diff(times)
        if (steps > 0).all():
            return times, values
        if np.sign(steps).sum() < 0:
            order = len(times) - 1 - np.argsort(times[::-1], kind="stable")
        else:
            order = np.argsort(times, kind="stable")
        if (steps < 0).any():
            self._tally.note("The rows were put in time order.")
        unique, kept, group = np.unique(times[order], return_index=True, return_inverse=True)
        repeats = np.flatnonzero(np.diff(group) == 0) + 1
        differs = np.zeros(len(repeats), bool)
        for column in values.T:
            ordered = column[order]
            folded = ordered[kept]
            gaps = repeats[np.isnan(folded[group[repeats]]) & ~np.isnan(ordered[repeats])]
            filled, first = np.unique(group[gaps], return_index=True)
            folded[filled] = ordered[gaps[first]]
            differs |= ~np.isnan(ordered[repeats]) & (ordered[repeats] != folded[group[repeats]])
            column[: len(unique)] = folded
        self._repeats += len(repeats)
        self._conflicts += int(differs.sum())
        self._first_conflict = unique[group[repeats[differs]]].min(initial=self._first_conflict)
        return unique, values[: len(unique)]

    def finish(self) -> None:
        if not self._repeats:
            return
        repeated = f"{count(self._repeats, 'row')} repeated an earlier stamp"
        if not self._conflicts:
            self._tally.note(f"{repeated} without contradicting it, and were merged.")
            return
        when = datetime.fromtimestamp(self._first_conflict, self._zone).isoformat(" ", "seconds")
        if self._conflicts > max(2, self._rows / 4):
            raise InputError(
                f"{self._conflicts:,} of {self._rows:,} rows repeat a stamp with other values ({when}); "
                "export the stamps in full, with their seconds and AM or PM, and one unit in a file"
            )
        self._tally.note(
            f"{repeated}, {self._conflicts:,} with other values (first: {when}); the first stands."
        )


def align(
    series: Mapping[int, tuple[Floats, Floats]], ages_s: Floats, period_s: float | None, tally: Tally
) -> tuple[Floats, Floats]:
    """Rows from each tag's own sorted times and values. A value stands until its age limit, never backwards.

    There is a row wherever most tags have a stamp. Other stamps count towards the period's next multiple.
    """
    times, reports = np.unique(np.concatenate([times for times, _ in series.values()]), return_counts=True)
    shared = reports > len(series) / 2
    if period_s is not None and not shared.all():
        common, apart = times[shared], times[~shared]
        following = np.append(common, np.inf)[np.searchsorted(common, apart)]
        apart = apart[following - apart >= period_s]
        times = np.union1d(common, np.ceil(apart / period_s) * period_s)
    check_size(len(times), len(ages_s))
    table = np.full((len(times), len(ages_s)), np.nan)
    held = expired = 0
    for tag, (own_times, values) in series.items():
        latest = np.searchsorted(own_times, times, "right") - 1
        age = times - own_times[latest]
        stands = (latest >= 0) & (age <= ages_s[tag])
        table[stands, tag] = values[latest[stands]]
        held += int((stands & (age > 0)).sum())
        expired += int(((latest >= 0) & ~stands).sum())
    if held:
        tally.note(
            f"The tags have stamps of their own: {count(held, 'value')} were carried forward to a later "
            "sample, each within its tag's `max_age`."
        )
    if expired:
        tally.note(
            f"{count(expired, 'value')} had outlived their age limit. If the historian stores only changes, "
            "raise `max_age` under [gateway], or export sampled values."
        )
    return times, table
