"""The cells of the sheet that runs were read from, so that it can be written again unchanged."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Source:
    """A sheet's headings and rows, in its own order.

    Attributes
    ----------
    places : dict
        The column of "slice" and of each factor.
    extras, lost : list of str
        In words, what its file holds beside the runs; and the part of that which `rows` lack.
    """

    headings: list[str]
    rows: list[list[str]]
    places: dict[str, int]
    delimiter: str = ","
    decimal_mark: str = "."
    extras: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
