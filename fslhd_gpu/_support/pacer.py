"""Cuts work into launches of a steady length. The cuts never change a result."""

LAUNCH_OVERHEAD = 5e-5  # seconds that the host spends on any launch of its own
_REPAYING = 3  # times its overhead, that a launch should work for
_GROWTH = 4  # the most that one quick launch may raise the next
_SLOWEST = 16  # times the nominal cost. A slower launch was held up, and smaller ones would be too.
_TELLING = 5  # times its overhead; a shorter launch cannot show that the work is slow


def launches_in(seconds: float) -> int:
    """Return how many of the host's launches so much work repays."""
    return int(seconds / (_REPAYING * LAUNCH_OVERHEAD))


class Pacer:
    """Learns how many units of work fit in a launch, which takes `overhead` seconds beside them.

    Attributes
    ----------
    seconds : float
        What a unit is expected to take: at first its nominal cost.
    """

    def __init__(self, nominal_seconds: float, overhead: float = LAUNCH_OVERHEAD) -> None:
        self.seconds = self._nominal = nominal_seconds
        self._overhead = overhead

    def is_quick(self, entering: float = 0.0) -> bool:
        """Say whether a launch of one unit, after so many seconds of entering, is negligible."""
        return max(self._overhead, entering + self._nominal) < _REPAYING * LAUNCH_OVERHEAD

    def units(self, seconds: float) -> int:
        """Return the units of a launch that should take this long: at least one."""
        return max(1, int((seconds - self._overhead) / self.seconds))

    def shortest(self, allotted: float) -> float:
        """Return the seconds of a launch that repays its overhead, or does all its allotted work.

        In a very short call, the host's own work could otherwise leave a launch nothing to do.
        """
        return self._overhead + min(_REPAYING * self._overhead, allotted)

    def observe(self, units: int, seconds: float) -> None:
        """Take note of a launch."""
        working = max(seconds - self._overhead, seconds / 2)  # the overhead is only nominal
        slowest = self._nominal * (_SLOWEST if seconds > _TELLING * self._overhead else 1)
        self.seconds = max(min(working / units, slowest), self.seconds / _GROWTH)
