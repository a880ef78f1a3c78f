"""Plan each group's blows over the coming day and a half, and act at once on a limit that is at stake."""

import math
from collections.abc import Mapping
from functools import partial

from sootwise.forward import why_not_modelled
from sootwise.monitor.observation import Observation
from sootwise.planning.policy import Policy, Proposal, Setting, Wish
from sootwise.planning.timer import by_timer
from sootwise.planning.whole_boiler.chores import Chores
from sootwise.planning.whole_boiler.dispatch import HOUR_S
from sootwise.planning.whole_boiler.lessons import Lessons
from sootwise.planning.whole_boiler.plan import Plan, Search
from sootwise.planning.whole_boiler.pulse import Pulse
from sootwise.planning.whole_boiler.response import Response
from sootwise.planning.whole_boiler.wishes import FOR_A_LIMIT, REVIEW_S, Situation, at_stake, planned
from sootwise.planning.whole_boiler.zone import MISSES_FOR_ALARM, Zone
from sootwise.plant.blowers import BlowerGroup
from sootwise.plant.plant import Plant

_RISE_FOR_REVIEW = 0.02
_HOTTER_FOR_REVIEW = 2.0
_NEXT_BLOW_MOVED_S = 1200.0
_PATIENCE_S = 3600.0  # without a forward model, before the timers take over
_BRISK_S = 150.0  # between samples; where the next comes later, no work waits for it
_BRINK = 0.012  # of rated load: so near its lowest load, a blow would probably be stopped


class WholeBoiler(Policy):
    @classmethod
    def suits(cls, plant: Plant, group: BlowerGroup) -> bool:
        return why_not_modelled(plant) is None

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        plant = setting.plant
        self._response = Response(plant, setting.monitor)
        self._zones = [Zone(group, plant, setting.histories) for group in setting.groups]
        self._pulse, self._rated_mw = Pulse(), plant.boiler.rated_load / 1e3
        self._chores = Chores()
        self._lessons = Lessons(setting, self._zones, self._response, self._pulse, self._chores)
        self._plan = Plan(self._response, self._lessons)
        self._review_s, self._review_above, self._review_hotter = -math.inf, math.inf, math.inf
        self._unmodelled_s = math.inf
        self._blowing: tuple[str, ...] = ()

    def snapshot(self) -> bytes:
        return self._lessons.snapshot()

    def restore(self, snapshot: bytes) -> None:
        self._lessons.restore(snapshot)

    def plan(self, now_s: float, observation: Observation) -> Mapping[str, Proposal]:
        for event in observation.events:
            if event.kind == "blow_gain":
                self._lessons.learn_from_blow(event.subject, event.figures)
        if (load_mw := observation.boiler.load_mw) is None:
            return {}
        if observation.boiler.blowing != self._blowing:
            self._blowing = observation.boiler.blowing
            if not self._blowing and any(zone.proposal.wish and zone.settled for zone in self._zones):
                self._review_s = now_s  # The blow that has ended may have done what the next was wanted for.
        pulse = self._pulse
        pulse.follow(now_s, load_mw / self._rated_mw, observation.surfaces[0].gas_out_c)
        try:
            if (
                now_s >= self._review_s
                or pulse.ahead > self._review_above
                or pulse.exit_gas > self._review_hotter
            ):
                return self._review(now_s, observation)
            # Just after a gap the pulse is still that of before it.
            if self._chores.waiting and pulse.step_s > 0:
                self._chores.do_next()
        except Exception:
            self._review_s = now_s  # Or the next sample would pass for a recovery, and end the fallback.
            raise
        return {}

    def _review(self, now_s: float, observation: Observation) -> dict[str, Proposal]:
        lessons, response, zones, pulse = self._lessons, self._response, self._zones, self._pulse
        while self._chores.waiting:
            self._chores.do_next()
        self._chores.at_once = pulse.step_s > _BRISK_S or not response.ready
        self._review_s, self._review_above = now_s + REVIEW_S, pulse.ahead + _RISE_FOR_REVIEW
        self._review_hotter = max(response.hot_exit, pulse.exit_gas + _HOTTER_FOR_REVIEW)
        for zone in zones:
            zone.update(now_s)
        if lessons.follow_models():
            self._plan = Plan(response, lessons)
        deposits = lessons.follow(now_s, observation.time_s)
        if not response.ready:
            return self._unmodelled(now_s)
        self._plan.update(now_s, observation.time_s, deposits)
        situation = Situation(now_s, observation, deposits, pulse, self._plan, response, lessons)
        urgent, reserved = at_stake(situation, zones)
        changed = {}
        for zone in zones:
            proposal = self._propose(situation, zone, urgent.get(zone.name), zone.group.header in reserved)
            if proposal.wish or _differ(proposal, zone.proposal):
                changed[zone.name] = zone.proposal = proposal
        return changed

    def _unmodelled(self, now_s: float) -> dict[str, Proposal]:
        self._unmodelled_s = min(self._unmodelled_s, now_s)
        if now_s - self._unmodelled_s < _PATIENCE_S:
            self._review_s = now_s + REVIEW_S / 5
            return {}
        preface = "the boiler cannot be modelled from its present readings, "
        for zone in self._zones:
            zone.proposal = by_timer(zone.group, self.setting.histories[zone.name], now_s, preface)
        return {zone.name: zone.proposal for zone in self._zones}

    def _propose(self, situation: Situation, zone: Zone, wish: Wish | None, reserved: bool) -> Proposal:
        now_s, plan, load = situation.now_s, situation.plan, self._pulse.ahead
        effect, before, alarm = self._lessons.effects[zone.name], zone.proposal, None
        if effect.misses >= MISSES_FOR_ALARM and not self.setting.monitor.cleanings.has_failed(zone.name):
            alarm = (
                f"The last blows of {zone.name} took next to nothing off {zone.group.surface}. "
                "Check its lances, valves and steam"
            )
        if not zone.settled:
            return Proposal(None, before.next_s, alarm, before.overdue_s)
        free_s, own = zone.free_s(effect), zone.own(situation.deposits.item(zone.surface), effect)
        search, duration_s = plan.search(zone), before.overdue_s
        due = _is_due(search, now_s, load, own, before)
        if plan.is_out_of_date(search, free=now_s >= free_s):
            # A planned blow never rests on such a search.
            if self._chores.at_once or (due and now_s >= free_s):
                search = plan.fresh_search(zone)
                due = _is_due(search, now_s, load, own, before)
            else:
                self._chores.add(partial(self._think_again, zone, own, max(now_s, free_s)))
        if now_s >= free_s:
            duration_s = plan.duration_s(zone, search, load)
            if due and wish is None and not reserved:
                wish = self._unless_ill_timed(situation, zone, duration_s)
        elif due:
            self._review_s = min(self._review_s, free_s)
        if wish:
            own -= effect.removed(own, wish.duration_s / zone.group.duration)
        steps = search.lookahead.steps_to_blow(search.step(now_s), load, own)
        next_s = max(now_s + HOUR_S * max(steps, 0.5), free_s)
        return Proposal(wish, None if next_s == math.inf else next_s, alarm, duration_s)

    def _think_again(self, zone: Zone, own: float, free_s: float) -> None:
        """Renew its search, and bring the next review forward if that now calls for a blow."""
        if _is_due(self._plan.fresh_search(zone), free_s, self._pulse.ahead, own, zone.proposal):
            self._review_s = min(self._review_s, free_s)

    def _unless_ill_timed(self, situation: Situation, zone: Zone, duration_s: float) -> Wish | None:
        """A ramp blurs both the estimate and what a blow gains, so a blow for fuel waits for its end."""
        pulse = self._pulse
        if pulse.behind - _BRINK < zone.least_load < pulse.ahead + _BRINK:
            return None
        if pulse.worth_waiting and not self._response.limits_eased_by(zone.surface):
            return None
        wish = planned(situation, zone, duration_s)
        return None if pulse.worth_waiting and wish.urgency < FOR_A_LIMIT else wish


def _is_due(search: Search, now_s: float, load: float, own: float, before: Proposal) -> bool:
    """The plan weighs now against an hour on, so the best moment comes a little after it first says now.

    A wish that stands is judged the other way, so that it does not flicker.
    """
    judged = own + max(search.lookahead.growth_at(load, own), 0.0) * (0.25 if before.wish else -0.3)
    return search.lookahead.gain(search.step(now_s), load, judged) > 0


def _differ(new: Proposal, old: Proposal) -> bool:
    if new.wish != old.wish or new.alarm != old.alarm or new.overdue_s != old.overdue_s:
        return True
    if new.next_s is None or old.next_s is None:
        return new.next_s != old.next_s
    return abs(new.next_s - old.next_s) > _NEXT_BLOW_MOVED_S
