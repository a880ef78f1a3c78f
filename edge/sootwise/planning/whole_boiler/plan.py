"""Each group's search ahead, with the other surfaces drifting back to their usual state."""

import math
from typing import NamedTuple

import numpy as np

from sootwise.arrays import Floats
from sootwise.planning.whole_boiler.dispatch import HOUR_S, STAYING
from sootwise.planning.whole_boiler.lessons import Lessons
from sootwise.planning.whole_boiler.response import Response
from sootwise.planning.whole_boiler.zone import Zone
from sootwise_core.lookahead import Lookahead
from sootwise_core.lookahead_records import Choice, Prospect

_STEPS = 36
_LIFE_S = 4 * HOUR_S
_SURPRISE = 0.06  # of any deposit, after which the prospect is drawn up again
_RETURN_H = 8.0
_DELAY = 0.1  # of an hour, for which a limit that a load rise has broken stays broken


class Search(NamedTuple):
    """A group's solved search, and the time of the prospect that it was made from."""

    lookahead: Lookahead
    made_s: float

    def step(self, now_s: float) -> int:
        return int((now_s - self.made_s) / HOUR_S)


class Plan:
    """Its steps are hours. Call `update` at each review, before anything else."""

    def __init__(self, response: Response, lessons: Lessons) -> None:
        self._response, self._lessons = response, lessons
        self._searches: dict[str, Search] = {}
        self._made_s, self._made_from = -math.inf, lessons.usual

    def update(self, now_s: float, time_s: float, deposits: Floats) -> None:
        self._now_s, self._deposits = now_s, deposits
        if (
            now_s - self._made_s < _LIFE_S
            and max(map(abs, (deposits - self._made_from).tolist())) < _SURPRISE
        ):
            return
        self._made_s, self._time_s, self._made_from = now_s, time_s, deposits
        self._growth, self._levelling = self._lessons.rates()
        self._prospect: tuple[Prospect, Floats] | None = None

    def search(self, zone: Zone) -> Search:
        """The one that it has, however old."""
        return self._searches.get(zone.name) or self.fresh_search(zone)

    def is_out_of_date(self, search: Search, free: bool) -> bool:
        """A group that is not `free` to blow makes do with an older one, which saves half of the work."""
        return search.made_s != self._made_s and (free or self._now_s - search.made_s > 3 * _LIFE_S)

    def fresh_search(self, zone: Zone) -> Search:
        search = self._searches.get(zone.name)
        if search is None or search.made_s != self._made_s:
            prospect, assumed = self._prospect = self._prospect or self._draw_up()
            lookahead = Lookahead(prospect, self._choice(zone, assumed[:, :, zone.surface]))
            search = self._searches[zone.name] = Search(lookahead, self._made_s)
        return search

    def duration_s(self, zone: Zone, search: Search, load: float) -> float:
        own = zone.own(self._deposits.item(zone.surface), self._lessons.effects[zone.name])
        return float(zone.durations[search.lookahead.best_duration(search.step(self._now_s), load, own)])

    def grown(self, deposits: Floats, seconds: float) -> Floats:
        """The deposits after so long at each load. No erosion is counted on."""
        return deposits + np.maximum(self._growth - self._levelling * deposits, 0.0) * (seconds / HOUR_S)

    def after(self, zone: Zone, deposits: Floats, duration_s: float) -> Floats:
        """The deposits after a blow."""
        effect, after = self._lessons.effects[zone.name], deposits.copy()
        own = zone.own(deposits.item(zone.surface), effect)
        after[zone.surface] -= zone.share * effect.removed(own, duration_s / zone.group.duration)
        return after

    def _draw_up(self) -> tuple[Prospect, Floats]:
        """With the fouling that it assumes, by step, load and surface."""
        lessons, response = self._lessons, self._response
        usual, fading = lessons.usual + lessons.by_load, np.exp(-np.arange(_STEPS) / _RETURN_H)[:, None, None]
        deposits = usual + fading * (self._made_from - usual)
        chances, excesses = lessons.dispatch.chances(self._time_s, _STEPS), response.excesses(deposits)
        prospect = Prospect(response.loads, chances, STAYING, excesses, response.prices, response.softness)
        return prospect, response.fouling(deposits)

    def _choice(self, zone: Zone, assumed: Floats) -> Choice:
        response = self._response
        group, row, effect = zone.group, zone.surface, self._lessons.effects[zone.name]
        deposit, growth, levelling = self._deposits.item(row), self._growth[:, row], self._levelling.item(row)
        own = zone.own(deposit, effect)
        cleanest, dirtiest = sorted((own, effect.floor))
        # Half a day of the fastest growth spans all that matters before the next plan.
        reach = max(12 * (max(growth.tolist()) - levelling * cleanest), 0.05)
        steam = response.steam_cost * group.steam_flow * zone.durations
        return Choice(
            slopes=response.slopes[:, :, row],
            assumed=assumed,
            exposure=response.exposure[:, row].copy(),
            elsewhere=deposit - zone.share * own,
            share=zone.share,
            lowest=cleanest - 0.01,
            highest=dirtiest + reach,
            growth=growth.copy(),
            levelling=levelling,
            floor=effect.floor,
            kept=np.exp(-effect.removal / group.duration * zone.durations),
            costs=(steam + zone.wear(response.steam_cost)) / HOUR_S,
            delay=_DELAY,
            rest_steps=zone.rest_steps,
            least_load=zone.least_load,
        )
