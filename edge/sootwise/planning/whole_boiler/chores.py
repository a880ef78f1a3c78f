"""Work that a review puts off. The next samples each do one piece, so that none is held up for long."""

from collections import deque
from collections.abc import Callable


class Chores:
    """A piece that raises stays first in line, or the next review would pass for a recovery."""

    def __init__(self) -> None:
        self.at_once = False
        """Nothing is put off."""
        self.waiting: deque[Callable[[], None]] = deque()

    def add(self, work: Callable[[], None]) -> None:
        if self.at_once:
            work()
        else:
            self.waiting.append(work)

    def do_next(self) -> None:
        self.waiting[0]()
        self.waiting.popleft()
