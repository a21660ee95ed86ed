"""Cuts work into launches of a steady length. The cuts never change a result."""


class Pacer:
    """Learns how many units of work fit in a launch, starting from a nominal cost.

    Attributes
    ----------
    seconds : float
        What a unit is now expected to take.
    """

    _GROWTH = 4  # the most that one quick launch may raise the next
    # A slow launch may be all overhead, which smaller launches would only multiply.
    _SLOWEST = 16

    def __init__(self, nominal_seconds: float) -> None:
        self._nominal = self.seconds = nominal_seconds

    def units(self, seconds: float) -> int:
        """Return how many units should take this long: at least one."""
        return max(1, int(seconds / self.seconds))

    def observe(self, units: int, seconds: float) -> None:
        """Take note of a launch."""
        measured = max(seconds / units, self.seconds / self._GROWTH)
        self.seconds = min(measured, self._nominal * self._SLOWEST)
