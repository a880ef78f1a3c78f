"""Blow now or wait: dynamic programming over one group's deposit, the load and the rest that is still owed.

The load keeps its level from one step to the next with the chance `staying`, and is otherwise drawn afresh
from that step's `chances`. Costs are in kW for one step.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy

from sootwise_core.linearised cimport fouling_of, hinge

ctypedef float Cost  # seven digits are plenty, and twice as many fit a vector register

# A table is by node of the deposit and then by load. Unused loads pad it, so that its loops vectorise.
cdef enum:
    NODES = 24
    LOADS = 8
    CELLS = NODES * LOADS
    MOST_DURATIONS = 8


cdef struct Spot:  # between two nodes of the deposit, or two loads
    Py_ssize_t below
    Cost along


cdef inline Spot spot_of(double position) noexcept nogil:
    cdef Spot spot
    position = 0.0 if not position > 0.0 else NODES - 1.0 if position > NODES - 1.0 else position
    spot.below = <int> position if position < NODES - 2 else NODES - 2
    spot.along = position - spot.below
    return spot


cdef inline Cost at(const Cost* table, Spot spot, Py_ssize_t level) noexcept nogil:
    table += spot.below * LOADS + level
    return table[0] + spot.along * (table[LOADS] - table[0])


cdef inline double between(const Cost* table, Spot node, Spot level) noexcept nogil:
    return (1.0 - level.along) * at(table, node, level.below) + level.along * at(table, node, level.below + 1)


cdef class Lookahead:
    """The solved plan of a `Choice` against a `Prospect`, which sootwise_core.lookahead_records describes."""

    cdef Cost[:, ::1] gains
    cdef Cost[:, ::1] after_blow  # the cost to go from the deposit that a blow leaves
    cdef Spot[MOST_DURATIONS][NODES] blown
    cdef Cost[CELLS] forbidden  # infinite at a load that allows no blow, and else 0
    cdef const double[::1] loads, growth, blow_costs
    cdef const double[:, ::1] chances
    cdef double low, spacing, staying, least_load, levelling
    cdef int steps, levels, durations

    def __init__(self, prospect, choice):
        self.loads, self.chances, self.staying = prospect.loads, prospect.chances, prospect.staying
        self.growth, self.levelling, self.least_load = choice.growth, choice.levelling, choice.least_load
        self.steps, self.levels, self.durations = len(prospect.chances), len(prospect.loads), len(choice.kept)
        self.low, self.spacing = choice.lowest, (choice.highest - choice.lowest) / (NODES - 1)
        self.blow_costs = choice.costs
        gauges = len(prospect.softness)
        if not (
            2 <= self.levels <= LOADS and 1 <= self.durations <= MOST_DURATIONS and self.spacing > 0.0
            and self.steps and gauges and choice.rest_steps >= 1 and len(choice.costs) == self.durations
            and prospect.excesses.shape == (self.steps, self.levels, gauges)
            and prospect.chances.shape == choice.assumed.shape == (self.steps, self.levels)
            and prospect.prices.shape == choice.slopes.shape == (self.levels, gauges)
            and len(choice.growth) == len(choice.exposure) == self.levels
        ):
            raise ValueError("the prospect and the choice do not fit together")
        self.gains, self.after_blow = np.empty((2, self.steps, CELLS), np.float32)
        self.search(prospect, choice)

    cdef search(self, prospect, choice):
        cdef const double[:, :, ::1] excesses = prospect.excesses
        cdef const double[:, ::1] prices = prospect.prices
        cdef const double[:, :] slopes = choice.slopes, assumed = choice.assumed
        cdef const double[::1] softness = prospect.softness, exposure = choice.exposure, kept = choice.kept
        cdef int rest = min(choice.rest_steps, self.steps)
        cdef double floor = (choice.floor - self.low) / self.spacing, delay = choice.delay
        cdef double elsewhere = choice.elsewhere, share = choice.share
        cdef Cost[:, ::1] to_go = np.zeros((rest + 1, CELLS), np.float32)  # by steps of rest still owed
        cdef double[LOADS][NODES] fouling
        cdef Spot[CELLS] grown
        cdef Cost[CELLS] running
        cdef double[NODES] row
        cdef double deposit, value, bare, slope, price, soft
        cdef Py_ssize_t step, level, node, gauge, duration
        with nogil:
            for node in range(NODES):
                deposit = self.low + node * self.spacing
                for level in range(LOADS):
                    running[node * LOADS + level], self.forbidden[node * LOADS + level] = 0.0, INFINITY
                for level in range(self.levels):
                    fouling[level][node] = fouling_of(elsewhere + share * deposit, exposure[level])
                    value = self.growth[level] - self.levelling * deposit
                    grown[node * LOADS + level] = spot_of(node + value / self.spacing)
                    if self.loads[level] >= self.least_load:
                        self.forbidden[node * LOADS + level] = 0.0
                for duration in range(self.durations):
                    self.blown[duration][node] = spot_of(
                        floor + (node - floor) * kept[duration] if node > floor else node
                    )

            for step in range(self.steps - 1, -1, -1):
                for level in range(self.levels):
                    price = prices[level, 0] * slopes[level, 0]
                    for node in range(NODES):
                        row[node] = price * fouling[level][node]
                    for gauge in range(1, softness.shape[0]):
                        slope, price, soft = slopes[level, gauge], prices[level, gauge], softness[gauge]
                        bare = excesses[step, level, gauge] - slope * assumed[step, level]
                        if bare + slope * fouling[level][NODES - 1 if slope > 0.0 else 0] > -soft:
                            for node in range(NODES):
                                row[node] += price * hinge(bare + slope * fouling[level][node], soft)
                    for node in range(NODES):
                        running[node * LOADS + level] = row[node]
                self.wait(step, running, grown, &to_go[0, 0], rest)
                self.choose(step, running, delay, &to_go[0, 0], rest)

    cdef void wait(
        self, int step, const Cost* running, const Spot* grown, Cost* to_go, int rest
    ) noexcept nogil:
        """From the next step's costs to go, this step's for each rest that is owed."""
        cdef Cost[CELLS] expected
        cdef Cost[LOADS] chances
        cdef Cost drawn, staying = self.staying, half = 0.5
        cdef const Cost* later
        cdef Cost* now
        cdef Py_ssize_t owed, node, level, cell, levels = self.levels
        for level in range(LOADS):
            chances[level] = (1.0 - staying) * self.chances[step, level] if level < levels else 0.0
        for owed in range(rest, 0, -1):
            now, later = to_go + owed * CELLS, to_go + (owed - 1) * CELLS
            # The step's running cost is the mean of those at its start and at its end.
            for cell in range(CELLS):
                expected[cell] = half * running[cell] + staying * later[cell]
            for node in range(NODES):
                drawn = 0.0
                for level in range(LOADS):
                    drawn += chances[level] * later[node * LOADS + level]
                for level in range(LOADS):
                    expected[node * LOADS + level] += drawn
            for node in range(NODES):
                for level in range(levels):
                    cell = node * LOADS + level
                    now[cell] = half * running[cell] + at(expected, grown[cell], level)

    cdef void choose(
        self, int step, const Cost* running, Cost delay, Cost* to_go, int rest
    ) noexcept nogil:
        """For a group that has rested: the best blow, against waiting."""
        cdef Cost[CELLS] after, trial, best
        cdef const Cost* resting = to_go + rest * CELLS
        cdef Cost* gains = &self.gains[step, 0]
        cdef Cost cost
        cdef Spot spot
        cdef Py_ssize_t node, level, cell, duration
        for cell in range(CELLS):
            after[cell], best[cell] = resting[cell] - delay * running[cell], INFINITY
        memcpy(&self.after_blow[step, 0], after, sizeof(after))
        for duration in range(self.durations):
            for node in range(NODES):
                spot = self.blown[duration][node]
                for level in range(LOADS):
                    trial[node * LOADS + level] = at(after, spot, level)
            cost = self.blow_costs[duration]
            for cell in range(CELLS):
                best[cell] = min(cost + trial[cell], best[cell])
        for cell in range(CELLS):
            best[cell] += delay * running[cell]
            gains[cell] = to_go[CELLS + cell] - best[cell]
            to_go[cell] = min(best[cell] + self.forbidden[cell], to_go[CELLS + cell])

    cdef Spot level_of(self, double load) noexcept nogil:
        cdef Spot spot = Spot(0, 0.0)
        while spot.below < self.levels - 2 and load > self.loads[spot.below + 1]:
            spot.below += 1
        spot.along = (load - self.loads[spot.below]) / (self.loads[spot.below + 1] - self.loads[spot.below])
        spot.along = 0.0 if not spot.along > 0.0 else 1.0 if spot.along > 1.0 else spot.along
        return spot

    cdef inline Spot node_of(self, double deposit) noexcept nogil:
        return spot_of((deposit - self.low) / self.spacing)

    cdef inline int within(self, int step) noexcept nogil:
        return min(max(step, 0), self.steps - 1)

    def gain(self, int step, double load, double deposit):
        """What the best blow now saves over waiting a step and then doing what is best."""
        return between(&self.gains[self.within(step), 0], self.node_of(deposit), self.level_of(load))

    def growth_at(self, double load, double deposit):
        """Of the deposit in one step."""
        cdef Spot level = self.level_of(load)
        cdef double low = self.growth[level.below], high = self.growth[level.below + 1]
        return low + level.along * (high - low) - self.levelling * deposit

    def best_duration(self, int step, double load, double deposit):
        """An index into the choice's `kept`."""
        cdef const Cost* after = &self.after_blow[self.within(step), 0]
        cdef Spot level = self.level_of(load), node = self.node_of(deposit)
        cdef double cost, least = INFINITY
        cdef int duration, best = 0
        for duration in range(self.durations):
            cost = self.blow_costs[duration]
            cost += (1.0 - node.along) * between(after, self.blown[duration][node.below], level)
            cost += node.along * between(after, self.blown[duration][node.below + 1], level)
            if cost < least:
                least, best = cost, duration
        return best

    def steps_to_blow(self, int step, double load, double deposit):
        """Until a blow is as likely as not to have been wanted. Infinite if that is beyond the plan."""
        cdef double[LOADS] waiting
        cdef Spot start = self.level_of(load)
        cdef double left = 1.0, before, growth
        cdef int level, later
        for level in range(self.levels):
            waiting[level] = 0.0
        waiting[start.below], waiting[start.below + 1] = 1.0 - start.along, start.along
        for later in range(max(step, 0) + 1, self.steps):
            before, left, growth = left, 0.0, 0.0
            for level in range(self.levels):
                growth += waiting[level] * (self.growth[level] - self.levelling * deposit)
            deposit += growth / before
            for level in range(self.levels):
                waiting[level] += (1.0 - self.staying) * (
                    before * self.chances[later - 1, level] - waiting[level]
                )
                if (
                    self.loads[level] >= self.least_load
                    and at(&self.gains[later, 0], self.node_of(deposit), level) > 0.0
                ):
                    waiting[level] = 0.0
                left += waiting[level]
            if left <= 0.5:
                return later - step - (0.5 - left) / (before - left)
        return INFINITY
