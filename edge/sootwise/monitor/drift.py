"""Whether the models still fit the plant: inputs out of range, disagreements, and the call to retrain."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from sootwise.arrays import Floats
from sootwise.models.witnesses import WALL_CLEAN_DUTY, WALL_DUTY
from sootwise.monitor.reference import CleanReference
from sootwise.monitor.stand_ins import StandIns
from sootwise.plant.plant import Plant
from sootwise.records import Event
from sootwise_core.cleanliness import Result
from sootwise_core.gaps import REVIEW_S

ALARM = "retrain"
SUBJECT = "models"

_LASTING_S = 24 * 3600.0
_RECOVERY = 0.5  # an hour of fit takes back so many of misfit, so that drift for half of each day adds up
_MOST_OWED_S = 6 * 3600.0  # of misfit that must be taken back before the alarm clears
_QUIET_S = 24 * 3600.0  # between two events about one input
_MANY = 3  # targets in disagreement; fewer are more likely one drifting instrument
_CLEANER_THAN_CLEAN = 1.05


class Drift:
    """`memory` is all the state there is, and outlives a change of models."""

    def __init__(self, plant: Plant, names: Sequence[str]) -> None:
        self._surfaces = plant.surface_names
        self._names = [*names, WALL_DUTY, WALL_CLEAN_DUTY, "load"]
        self.memory = np.zeros(2 + 2 * len(self._names))
        self._account = self.memory[:2]  # seconds of misfit, and whether the alarm stands
        self._flagged_s, self._disagrees = self.memory[2:].reshape(2, -1)

    def forgive(self) -> None:
        """For new models. A standing alarm clears at the next review."""
        self._account[0] = 0.0
        self.memory[2:] = 0.0

    def review(
        self, time: datetime, stand_ins: StandIns, reference: CleanReference, estimates: Floats
    ) -> list[Event]:
        """Once a review, after `StandIns.learn`, while the boiler is on line."""
        outside = [len(self._names) - 1] if reference.outside else []
        events: list[Event] = []
        if stand_ins.panel.witnesses:
            outside += stand_ins.panel.outside()
            events += self._disagreements(time, stand_ins)
        events += self._flag(time, outside) if outside else []
        causes = [f"{self._listed(outside)} outside the trained range"] if outside else []
        disagreeing = self._disagrees.nonzero()[0].tolist()
        if len(disagreeing) >= _MANY or any(self._names[place] == WALL_DUTY for place in disagreeing):
            causes.append(f"{self._listed(disagreeing)} at odds with the models")
        for name, cf in zip(self._surfaces, estimates[:, Result.CF].tolist(), strict=True):
            if cf > _CLEANER_THAN_CLEAN and name in reference.calibration:
                causes.append(f"{name} cleaner than its clean reference, at {cf:.2f}")

        misfit_s, alarmed = self._account.tolist()
        misfit_s = max(misfit_s + (REVIEW_S if causes else -_RECOVERY * REVIEW_S), 0.0)
        if misfit_s >= _LASTING_S and not alarmed:
            alarmed = True
            message = (
                f"The models have not fitted the plant for a day: {'; '.join(causes)}. If the instruments "
                "are right, train on a recent export and push the bundle."
            )
            events.append(Event(time, "alarm", ALARM, SUBJECT, message))
        self._account[:] = min(misfit_s, _MOST_OWED_S) if alarmed else misfit_s, alarmed
        return events

    def clearance(self, time: datetime) -> list[Event]:
        if self._account[0] > 0 or not self._account[1]:
            return []
        self._account[1] = False
        return [Event(time, "cleared", ALARM, SUBJECT, "The models fit the plant again, or were replaced.")]

    def _flag(self, time: datetime, outside: list[int]) -> list[Event]:
        time_s = time.timestamp()
        news = [place for place in outside if abs(time_s - self._flagged_s[place]) >= _QUIET_S]
        if not news:
            return []
        self._flagged_s[news] = time_s
        message = (
            f"Outside the trained range: {self._listed(news)}. Physics stands in for the models that use it."
        )
        return [Event(time, "info", "outside_trained_range", SUBJECT, message)]

    def _disagreements(self, time: datetime, stand_ins: StandIns) -> list[Event]:
        """A target is in doubt only if all its witnesses say so: one alone may have a drifting input."""
        panel = stand_ins.panel
        if not (self._disagrees.any() or (abs(panel.gaps.gap) > panel.limits).any()):
            return []
        least: dict[int, tuple[float, float]] = {}
        for place, witness, gap in zip(
            panel.targets.tolist(), panel.witnesses, panel.gaps.gap.tolist(), strict=True
        ):
            ours = abs(gap) / witness.limit, gap
            least[place] = min(least.get(place, ours), ours)
        events = []
        for place, (share, gap) in least.items():
            if share < 0.5:
                self._disagrees[place] = False
            elif share > 1 and not self._disagrees[place]:
                self._disagrees[place] = True
                name = self._names[place]
                message = (
                    f"{name} has lately been {'higher' if gap > 0 else 'lower'} than the models make it "
                    "from other readings. An instrument is drifting, or the plant has changed."
                )
                events.append(Event(time, "info", "model_disagrees", name, message))
        return events

    def _listed(self, places: list[int]) -> str:
        names = [self._names[place] for place in places]
        return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
