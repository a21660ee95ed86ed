"""Cuts work into launches of a steady length. The cuts never change a result."""


class Pacer:
    """Learns how many units of work fit in a launch, starting from a nominal cost.

    Attributes
    ----------
    nominal, seconds : float
        What a unit was expected to take at first, and is now.
    """

    _GROWTH = 4  # the most that one quick launch may raise the next
    # A slow launch may be all overhead, which smaller launches would only multiply.
    _SLOWEST = 16
    _TELLING_SECONDS = 2.5e-4  # a shorter launch is mostly overhead, and cannot show slow work

    def __init__(self, nominal_seconds: float) -> None:
        self.nominal = self.seconds = nominal_seconds

    def units(self, seconds: float) -> int:
        """Return how many units should take this long: at least one."""
        return max(1, int(seconds / self.seconds))

    def observe(self, units: int, seconds: float) -> None:
        """Take note of a launch."""
        slowest = self.nominal * (1 if seconds < self._TELLING_SECONDS else self._SLOWEST)
        self.seconds = max(min(seconds / units, slowest), self.seconds / self._GROWTH)
