"""Gather every wish for a blow, queue them by urgency, and put each to the guard."""

import logging
import math
from datetime import datetime
from typing import Literal

import msgspec
from msgspec import Raw, Struct, field
from msgspec.structs import replace

from sootwise.guard.clock import span
from sootwise.guard.guard import Guard, Objection
from sootwise.guard.orders import described
from sootwise.guard.outbox import Outbox
from sootwise.monitor.monitor import Monitor
from sootwise.monitor.observation import Observation
from sootwise.planning.policies import POLICIES, policy_of
from sootwise.planning.policy import HIGHEST_URGENCY, Policy, Proposal, Setting, Wish
from sootwise.planning.timer import by_timer
from sootwise.plant.blowers import BlowerGroup
from sootwise.plant.plant import Plant
from sootwise.records import GroupStanding

log = logging.getLogger(__name__)

# Urgencies above any policy's.
_LONGEST_INTERVAL, _CLEAN_ALL, _CONTINUOUS, _MANUAL = 20.0, 30.0, 40.0, 50.0
_LAPSE_S = {"blow": 2 * 3600.0, "clean_all": 12 * 3600.0}
_FALLBACK_AFTER_S = 900.0
_ADVICE_REVIEW_S = 900.0  # to keep the figures in its reason up to date
_LEAD_SHARE = 0.15


class PlannerState(Struct):
    """What the planner remembers across a restart."""

    policies: dict[str, Raw] = field(default_factory=dict)
    blind_since: dict[str, float] = field(default_factory=dict)
    """Since when each group's surface has had no estimate."""
    on_timer: set[str] = field(default_factory=set)
    held: dict[str, str] = field(default_factory=dict)
    """The cause last reported for each wanted blow that is held back."""


class _Place:
    """One group's place in the plan."""

    def __init__(self, group: BlowerGroup, plant: Plant) -> None:
        self.group, self.name = group, group.name
        self.surface = plant.surface_names.index(group.surface)
        self.policy = policy_of(plant, group)
        self.needs_estimate = POLICIES[self.policy].needs_estimate
        self.proposal = Proposal()
        self.wish: Wish | None = None
        self.objection: Objection | None = None
        self.next_s = math.inf
        self.review_s = -math.inf
        """Until then its wish cannot change unless its proposal or the guard's state does."""
        # Ask ahead of the longest interval: the header may be busy, and the load low for a night.
        queue_s = sum(other.longest for other in plant.blowers if other.header == group.header)
        lead_s = max(
            min(_LEAD_SHARE * group.max_interval, group.max_interval - group.timer_interval), queue_s
        )
        self.latest_s = max(group.max_interval - lead_s, (group.min_rest + group.max_interval) / 2)


class Planner:
    def __init__(
        self, plant: Plant, state: PlannerState, guard: Guard, outbox: Outbox, monitor: Monitor
    ) -> None:
        self._state, self._guard, self._outbox = state, guard, outbox
        self._places = sorted(
            (_Place(group, plant) for group in plant.blowers), key=lambda place: place.surface
        )
        self._by_name = {place.name: place for place in self._places}
        self._fallback_s = max(_FALLBACK_AFTER_S, guard.timing.sample)
        watched = {place.name for place in self._places if place.needs_estimate}
        state.blind_since = {name: since_s for name, since_s in state.blind_since.items() if name in watched}
        state.on_timer &= watched
        self._policies: dict[str, Policy] = {}
        for name, kind in POLICIES.items():
            if groups := tuple(place.group for place in self._places if place.policy == name):
                setting = Setting(plant, groups, guard.watch.histories, monitor)
                self._policies[name] = kind(setting)
                try:
                    if name in state.policies:
                        self._policies[name].restore(bytes(state.policies[name]))
                except msgspec.DecodeError:
                    self._policies[name] = kind(setting)
            else:
                outbox.clear("policy_failed", name, f"The {name} policy is no longer in use")
        self._stale = True
        self.next_blows: list[datetime | None] = [None] * len(plant.surface_names)
        """The next expected blow of each surface."""

    def state(self) -> PlannerState:
        self._state.policies = {name: Raw(policy.snapshot()) for name, policy in self._policies.items()}
        return self._state

    def reconsider(self) -> None:
        """The guard's state has changed."""
        self._stale = True

    def plan(self, observation: Observation) -> None:
        """Plan on a fresh sample, and ask the guard for what is wanted."""
        now_s, surfaces, blind = self._guard.clock.now_s, observation.surfaces, self._state.blind_since
        for kind, policy in self._policies.items():
            try:
                for name, proposal in policy.plan(now_s, observation).items():
                    self._hear(self._by_name[name], proposal)
            except (
                Exception
            ) as error:  # A fault in a policy must not take the guard's stops and alarms with it.
                self._give_up(kind, error)
            else:
                if self._outbox.alarms and ("policy_failed", kind) in self._outbox.alarms:
                    self._outbox.clear("policy_failed", kind, f"The {kind} policy works again")
                    self._stale = True
        everything = self._stale or self._outbox.changed or bool(self._guard.permissives.continuous)
        self._stale = False
        due, stamp = [], None
        for place in self._places:
            state = surfaces[place.surface]
            if state.cf is None or state.quality == "bad":
                if place.needs_estimate:
                    self._note_blind(place, state.reason or "it has no clean reference")
            elif blind and place.name in blind:
                self._note_sighted(place)
            if everything or now_s >= place.review_s:
                due.append(place)
            elif place.wish:  # Its advice stands, and it is still wanted now.
                stamp = stamp or self._guard.clock.stamp(round(now_s))
                place.next_s, self.next_blows[place.surface] = now_s, stamp
        if due:
            self._serve(due)

    def serve_operator(self) -> None:
        """Ask the guard at once for the blows that operators want, without waiting for a sample."""
        self._serve([place for place in self._places if place.name in self._guard.orders.waiting])

    def queue(self) -> tuple[GroupStanding, ...]:
        """Running groups, then those that wait by urgency, then the others by their next blow."""

        def order(place: _Place) -> tuple[bool, float, float]:
            history = self._guard.watch.histories.get(place.name)
            return not (history and history.running), -place.wish.urgency if place.wish else 0.0, place.next_s

        return tuple(self._standing(place) for place in sorted(self._places, key=order))

    def _hear(self, place: _Place, proposal: Proposal) -> None:
        place.proposal, place.review_s = proposal, -math.inf
        if proposal.alarm:
            self._outbox.alarm("ineffective", place.name, proposal.alarm)
        else:
            self._outbox.clear("ineffective", place.name, f"Blows of {place.name} work again")

    def _give_up(self, kind: str, error: Exception) -> None:
        if ("policy_failed", kind) not in self._outbox.alarms:
            log.error("The %s policy failed", kind, exc_info=error)
        message = (
            f"The {kind} policy failed ({error!r}), so its groups are on their timers. Report this fault"
        )
        self._outbox.alarm("policy_failed", kind, message)

    def _is_on_timer(self, place: _Place) -> bool:
        return place.name in self._state.on_timer or ("policy_failed", place.policy) in self._outbox.alarms

    def _note_blind(self, place: _Place, reason: str) -> None:
        now_s, state = self._guard.clock.now_s, self._state
        if place.name not in state.blind_since:
            state.blind_since[place.name], place.review_s = now_s, -math.inf
        elif place.name not in state.on_timer and now_s - state.blind_since[place.name] >= self._fallback_s:
            state.on_timer.add(place.name)
            place.review_s = -math.inf
            message = (
                f"{place.name} falls back to its timer, as {place.group.surface} has no estimate: {reason}"
            )
            self._outbox.tell("fallback", place.name, message)

    def _note_sighted(self, place: _Place) -> None:
        del self._state.blind_since[place.name]
        place.review_s = -math.inf
        if place.name in self._state.on_timer:
            self._state.on_timer.remove(place.name)
            self._outbox.tell(
                "fallback_ended", place.name, f"{place.name} is back on the {place.policy} policy"
            )

    def _serve(self, places: list[_Place]) -> None:
        for place in places:
            self._review(place)
        # The sort is stable and the places are in gas-path order, which breaks ties.
        wanted = [(place, place.wish) for place in places if place.wish]
        served = set()
        for place, wish in sorted(wanted, key=lambda pair: -pair[1].urgency):
            # A policy has yet to see that another group of this surface has just been started.
            if (place.surface not in served or wish.urgency > HIGHEST_URGENCY) and self._request(place, wish):
                served.add(place.surface)
        clock = self._guard.clock
        for surface in {place.surface for place in places}:
            next_s = min([place.next_s for place in self._places if place.surface == surface])
            self.next_blows[surface] = None if next_s == math.inf else clock.stamp(round(next_s))

    def _review(self, place: _Place) -> None:
        guard, group, name = self._guard, place.group, place.name
        history, now_s = guard.watch.histories[name], guard.clock.now_s
        place.objection = None
        if history.running:
            if guard.orders.waiting.pop(name, None):
                self._outbox.changed = True
            place.proposal = replace(place.proposal, wish=None)
            place.wish, place.next_s, place.review_s = None, math.inf, math.inf
            self._state.held.pop(name, None)
            return
        proposal = place.proposal
        if self._is_on_timer(place):
            cause = (
                f"{group.surface} has no estimate" if name in self._state.on_timer else "its policy failed"
            )
            proposal = by_timer(group, history, now_s, f"{cause}, ")
        elif name in self._state.blind_since:
            proposal = Proposal(next_s=proposal.next_s)
        latest_s = history.due_s(history.cleaned_s, place.latest_s)
        if guard.mode != "auto" and group.running is None and not history.blows:
            # Its blows cannot be seen, so the advice stands for them.
            latest_s = max(latest_s, guard.state.advised.get(name, (-math.inf,))[0] + place.latest_s)
        place.wish = self._ordered(place) or self._overdue(place, latest_s) or _bounded(proposal.wish)
        next_s = now_s if place.wish else min(latest_s, proposal.next_s or latest_s)
        place.next_s = math.inf if name in guard.orders.holds else max(next_s, now_s, guard.rest_ends_s(name))
        place.review_s = next_s
        if place.wish is None:
            self._state.held.pop(name, None)

    def _ordered(self, place: _Place) -> Wish | None:
        """A blow that an operator or a condition of the plant file calls for."""
        guard, group, now_s = self._guard, place.group, self._guard.clock.now_s
        if waiting := guard.orders.waiting.get(place.name):
            request, lapse_s = waiting.request, _LAPSE_S[waiting.request.action]
            if now_s - waiting.since_s <= lapse_s:
                return Wish(
                    group.duration, _MANUAL if request.action == "blow" else _CLEAN_ALL, described(request)
                )
            del guard.orders.waiting[place.name]
            message = f"{described(request)}, but {place.name} could not blow within {span(lapse_s)}"
            self._outbox.tell("request_lapsed", place.name, message)
        if continuous := guard.permissives.continuous_for(place.name):
            # The group that has waited longest goes first, so that they take turns.
            turn = min(guard.watch.histories[place.name].rested_s(now_s) / group.max_interval, 1.0)
            return Wish(group.duration, _CONTINUOUS + turn, f"it blows continuously while {continuous[1]}")
        return None

    def _overdue(self, place: _Place, latest_s: float) -> Wish | None:
        now_s, group = self._guard.clock.now_s, place.group
        if now_s < latest_s:
            return None
        history = self._guard.watch.histories[place.name]
        waited_s = now_s - history.cleaned_s + history.skipped_s
        reason = f"no blow is known in {span(waited_s)}, and its limit is {span(group.max_interval)}"
        duration_s = None if self._is_on_timer(place) else place.proposal.overdue_s
        return Wish(
            duration_s or group.duration, _LONGEST_INTERVAL + min(waited_s / group.max_interval, 5.0), reason
        )

    def _request(self, place: _Place, wish: Wish) -> bool:
        guard, name = self._guard, place.name
        advising = guard.mode != "auto" and name not in guard.orders.waiting
        if advising and guard.clock.now_s < (lapse_s := self._advice_lapses_s(place)):
            if place.next_s == guard.clock.now_s:
                place.review_s = min(lapse_s, place.next_s + _ADVICE_REVIEW_S)
            return False
        place.objection = objection = guard.request(name, wish.duration_s, wish.reason)
        if objection is None:
            guard.orders.waiting.pop(name, None)
            self._state.held.pop(name, None)
            if guard.mode == "auto":
                self._review(place)
        elif self._state.held.get(name) != objection.cause:
            self._state.held[name] = objection.cause
            self._outbox.tell("held", name, f"{name} waits, as {objection.text}. It is wanted: {wish.reason}")
        return objection is None

    def _advice_lapses_s(self, place: _Place) -> float:
        """Advice is given once. It is given again after a blow, or when a timer interval has passed."""
        advised, now_s = self._guard.state.advised.get(place.name), self._guard.clock.now_s
        if advised is None or self._guard.watch.histories[place.name].rested_s(now_s) <= now_s - advised[0]:
            return -math.inf
        return max(advised[0] + place.group.timer_interval, advised[1] + place.group.min_rest)

    def _standing(self, place: _Place) -> GroupStanding:
        guard, group, name = self._guard, place.group, place.name
        clock, history, hold = guard.clock, guard.watch.histories.get(name), guard.orders.holds.get(name)
        policy = "timer" if self._is_on_timer(place) else place.policy
        if history is None:
            return GroupStanding(name, group.surface, group.header, policy, "idle", hold=hold)
        wish, rest_s = None if history.running else place.wish, guard.rest_ends_s(name)
        resting = not history.running and rest_s > clock.now_s
        reason, duration_s = (wish.reason, wish.duration_s) if wish else (None, None)
        standing: Literal["running", "wanted", "held", "resting", "idle"] = "resting" if resting else "idle"
        if history.running:
            standing, reason = "running", "Sootwise did not ask for this blow"
            if flight := guard.watch.flights.get(name):
                reason, duration_s = flight.blow.command.reason, flight.blow.command.duration_s
            elif history.blows[-1].command_id:
                reason = "its blow is ending"
        elif wish:
            standing = "held" if place.objection else "wanted"
        last = history.blows[-1] if history.blows else None
        return GroupStanding(
            name,
            group.surface,
            group.header,
            policy,
            standing,
            reason=reason,
            held=place.objection.text if wish and place.objection else None,
            urgency=wish.urgency if wish else None,
            duration_s=None if duration_s is None else float(duration_s),
            next_blow=None if place.next_s == math.inf else clock.stamp(round(place.next_s)),
            last_blow=clock.local(last.start_s + last.offset_s) if last else None,
            rest_until=clock.stamp(rest_s) if resting else None,
            blows_in_24h=len(history.starts_in_a_day(clock.now_s)),
            hold=hold,
        )


def _bounded(wish: Wish | None) -> Wish | None:
    """No policy outranks an operator or the longest interval."""
    if wish is None or 0 <= wish.urgency <= HIGHEST_URGENCY:
        return wish
    return Wish(wish.duration_s, HIGHEST_URGENCY if wish.urgency > 0 else 0.0, wish.reason)
