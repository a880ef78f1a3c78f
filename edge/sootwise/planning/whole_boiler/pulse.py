"""The load and the furnace exit from sample to sample: all the work that most samples get."""

import math

_SMOOTHING_S = 150.0
_TREND_S = 240.0
_LEAST_RAMP = 0.002 / 60  # of rated load a second; less is the grid's ripple
_LEAD_S = 720.0  # from a wish until a blow has taken off half of the ash
_STEADY_AFTER_S = 480.0
_PATIENCE_S = 5400.0
_GAP_S = 900.0


class Pulse:
    """Loads are shares of rated.

    Before a blow can bite, a rising load will be at `ahead` and a falling one at `behind`. Otherwise both are
    about the present load.
    """

    def __init__(self) -> None:
        self.load = self.ahead = self.behind = self.exit_gas = math.nan
        self.rising = False
        self.step_s = math.inf
        """Since the sample before. It is 0 across a gap in which steady time stood still."""
        self._trailing = math.nan
        self._now_s = self._moved_s = self._moving_since_s = -math.inf

    def follow(self, now_s: float, load: float, exit_gas: float | None) -> None:
        elapsed, self._now_s = now_s - self._now_s, now_s
        self.step_s = elapsed
        if not elapsed <= _GAP_S:
            self.load = self._trailing = load
            self.exit_gas, elapsed = math.nan, _GAP_S
        if elapsed <= 0:
            return
        quick = -math.expm1(-elapsed / _SMOOTHING_S)
        self.load += quick * (load - self.load)
        self._trailing -= math.expm1(-elapsed / _TREND_S) * (load - self._trailing)
        if exit_gas is None or self.exit_gas != self.exit_gas:
            self.exit_gas = math.nan if exit_gas is None else exit_gas
        else:
            self.exit_gas += quick * (exit_gas - self.exit_gas)
        ramp = (load - self._trailing) / _TREND_S
        self.rising = ramp > _LEAST_RAMP
        if self.rising or ramp < -_LEAST_RAMP:
            self._moving_since_s = now_s if self.steady else self._moving_since_s
            self._moved_s = now_s
        self.ahead = max(load, min(load + ramp * _LEAD_S, 1.0)) if self.rising else min(load, self.load)
        self.behind = load + ramp * _LEAD_S if ramp < -_LEAST_RAMP else load

    @property
    def steady_s(self) -> float:
        """How long the load has held."""
        return self._now_s - self._moved_s

    @property
    def steady(self) -> bool:
        return self.steady_s >= _STEADY_AFTER_S

    @property
    def worth_waiting(self) -> bool:
        """The load is moving, and has not been for so long that it may never settle."""
        return not self.steady and self._now_s - self._moving_since_s < _PATIENCE_S
