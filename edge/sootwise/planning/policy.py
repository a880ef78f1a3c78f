"""What every policy sees and says. A policy only wishes: the guard decides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from msgspec import Struct

from sootwise.guard.history import History
from sootwise.monitor.monitor import Monitor
from sootwise.monitor.observation import Observation
from sootwise.plant.blowers import BlowerGroup
from sootwise.plant.plant import Plant

HIGHEST_URGENCY = 10.0


class Wish(Struct, frozen=True):
    """A blow that is wanted now.

    `urgency` is 1 for a blow that has just become due, and up to `HIGHEST_URGENCY` for a limit that is at
    stake. `reason` is in an operator's words, with figures, and reads on from "Blowing platen for 12 min: ".
    """

    duration_s: float
    urgency: float
    reason: str


class Proposal(Struct, frozen=True):
    """A policy's word on one group, which stands until its next."""

    wish: Wish | None = None
    next_s: float | None = None
    """Without a wish: when it expects one, if it can tell."""
    alarm: str | None = None
    """Why this group's blows are in doubt. It stands as the alarm `ineffective` until it is None again."""
    overdue_s: float | None = None
    """The length of a blow that only the longest interval calls for. By default the usual."""


class Setting(Struct, frozen=True):
    """What a policy is made from. One policy object serves all the groups that name it."""

    plant: Plant
    groups: tuple[BlowerGroup, ...]
    histories: Mapping[str, History]
    """The live record of every group's blows, by name, filled before the first `plan`. Only to be read."""
    monitor: Monitor
    """Its `models` may be swapped between any two samples."""


class Policy(ABC):
    """All times are the guard's steady time, which stands still across gaps and clock steps."""

    needs_estimate: ClassVar[bool] = True
    """Whether the timer takes over a group whose surface has no estimate."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @classmethod
    def suits(cls, plant: Plant, group: BlowerGroup) -> bool:
        """Whether the plant file has what this policy needs to be the group's default."""
        return True

    @abstractmethod
    def plan(self, now_s: float, observation: Observation) -> Mapping[str, Proposal]:
        """Called for each fresh sample. Returns, by group, only the proposals that have changed.

        After a start or a `restore` none stands. A wish lapses when a blow of its group starts, and is not
        heard while the group runs, so a policy that still wants one afterwards says so again.
        """

    def snapshot(self) -> bytes:
        """Its state as JSON. It is taken often, so keep it small."""
        return b"null"

    def restore(self, snapshot: bytes) -> None:  # noqa: B027
        """Raises msgspec.DecodeError for a state that does not fit, and the policy then starts afresh."""
