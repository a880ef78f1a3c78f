"""Work that a review puts off. The next samples each do one piece, so that none is held up for long."""

from collections import deque
from collections.abc import Callable

Chores = deque[Callable[[], object]]
