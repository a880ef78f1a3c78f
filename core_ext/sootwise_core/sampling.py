"""When the time between two samples is a gap."""


def longest_wait(period: float) -> float:
    """In seconds. Over a longer wait, a change says nothing about a rate."""
    return max(2.5 * period, 300.0)
