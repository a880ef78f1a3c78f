"""The forward model of a plant: fouling and load in; temperatures, sprays and fuel out."""

from bisect import bisect
from collections.abc import Sequence
from math import inf
from typing import Any, TypeVar

from sootwise.arrays import Floats
from sootwise.errors import InputError
from sootwise.monitor.design import balance_design, calibrated
from sootwise.monitor.wiring import Wiring
from sootwise.plant.plant import Plant
from sootwise_core.balance import Balance
from sootwise_core.forward import Forward
from sootwise_core.forward_records import Conditions, Prediction, Turbine

_Record = TypeVar("_Record", bound=tuple[Any, ...])
_REACH = 0.25  # of the end interval, as far as the clean references follow their design points


def why_not_modelled(plant: Plant) -> str | None:
    """What the plant file lacks for a forward model, with the mend; None if it lacks nothing."""
    if plant.furnace is None or plant.furnace.geometry is None:
        return (
            f"{plant.unit} cannot be modelled as a whole without the furnace's size; add [furnace.geometry]"
        )
    return None


class ForwardModel:
    """One plant, for one thread. Each solve starts from the last, so small changes are the fastest.

    `wiring` is `design.calibrated(plant)`, for a caller that has it already. Without `[turbine]`, output is
    in proportion to the steam's heat. Raises InputError with `why_not_modelled`.
    """

    def __init__(self, plant: Plant, wiring: Wiring | None = None) -> None:
        if reason := why_not_modelled(plant):
            raise InputError(reason)
        self.plant = plant
        self.wiring = wiring or calibrated(plant)
        self._kernel = Forward(self.wiring.layout, _turbine(plant))
        points = filter(None, map(self._kernel.conditions_of, balance_design(plant, self.wiring)))
        self.design_points = tuple(point for _, point in sorted({p.load: p for p in points}.items()))

    def live_conditions(self, balance: Balance) -> Conditions | None:
        """Those of the sample that `balance` has just run, with no blower on; None if it lacks any.

        The cycle's efficiency and each heater's air flow are the sample's own, so the meters' biases carry
        over and cancel between two predictions.
        """
        return self._kernel.conditions_of(balance)

    def predict(
        self,
        conditions: Conditions,
        cleanliness: Sequence[float] | Floats,
        *,
        reference: Sequence[float] | Floats | None = None,
        by_effectiveness: bool = False,
        elapsed: float = inf,
    ) -> Prediction:
        """The steady state with each surface's cf, in the order of `plant.surface_names`. Check its `status`.

        The waterwall's entry is q_r/q_c, or ψ/ψ0 if `by_effectiveness`. `reference` is each surface's learnt
        clean level over the balance's `Column.CLEAN`; a plant without design points needs it. With `elapsed`,
        the result is the state that many seconds after the last prediction, with heat stored on the way.
        """
        return self._kernel.solve(conditions, cleanliness, reference, by_effectiveness, elapsed)

    def forget(self) -> None:
        """Make the next prediction independent of all before it, to the last digit."""
        self._kernel.forget()


def conditions_at(points: Sequence[Conditions], load: float) -> Conditions:
    """Straight between points in order of load, continued a little beyond the ends and then level."""
    if len(points) == 1:
        return points[0]._replace(load=load)
    above = bisect(points, load, 1, len(points) - 1, key=lambda point: point.load)
    low, high = points[above - 1], points[above]
    along = min(max((load - low.load) / (high.load - low.load), -_REACH), 1 + _REACH)
    return _between(low, high, along)._replace(load=load)


def _between(low: _Record, high: _Record, along: float) -> _Record:
    fields = [
        first + along * (second - first) if isinstance(first, float) else _between(first, second, along)
        for first, second in zip(low, high, strict=True)
    ]
    return tuple.__new__(type(low), fields)


def _turbine(plant: Plant) -> Turbine:
    if (turbine := plant.turbine) is None:
        return Turbine()
    return Turbine(
        turbine.main_temperature,
        turbine.main_loss_pct_per_k / 100,
        turbine.reheat_temperature or 0.0,
        turbine.reheat_loss_pct_per_k / 100,
        turbine.reheat_spray_loss_pct,
    )
