"""What a panel can hold. Places are in its axes' units, and sizes in points.

A value that is not finite leaves a gap. Marks that have the same label share a key in the legend.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mortcore.arrays import Floats, Ints, Mask
from mortcore.plots.style import INK, SOLID


@dataclass(eq=False)
class Mark:
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    label: str = ""
    colour: str = INK
    opacity: float = 1.0

    @property
    def points(self) -> Floats:
        """Their x, and their y."""
        both = (np.asarray(own, float) for own in (self.x, self.y))
        points = np.array(np.broadcast_arrays(*map(np.atleast_1d, both)))
        return np.where(np.isfinite(points), points, np.nan)


@dataclass(eq=False, kw_only=True)
class Line(Mark):
    #: None leaves only the markers.
    dash: tuple[float, ...] | None = SOLID
    width: float = 1.5
    #: A circle, a square or a diamond.
    marker: Literal["o", "s", "D"] | None = None
    size: float = 5.0
    is_hollow: bool = False

    @property
    def marked(self) -> Mask:
        """Which points have a marker. One between two gaps would not show without."""
        known = np.pad(~np.isnan(self.points).any(axis=0), 1)
        marked: Mask = known[1:-1] if self.marker else known[1:-1] & ~known[:-2] & ~known[2:]
        return marked


@dataclass(eq=False, kw_only=True)
class Rule(Mark):
    """Right across the panel. Its other place is NaN."""

    dash: tuple[float, ...] = SOLID
    width: float = 0.8


@dataclass(eq=False, kw_only=True)
class Spans(Mark):
    """Separate strokes. `x`, `y` or both hold their starts, and then their ends."""

    width: float = 1.0


class Band(Mark):
    """`y` holds its lower edge, and then its upper."""


@dataclass(eq=False, kw_only=True)
class Boxes(Mark):
    """`x` and `y` hold one corner of each, and then the opposite."""

    is_hollow: bool = False


@dataclass(eq=False)
class Words(Mark):
    text: str
    #: To the right of its place, or else centred on it.
    is_beside: bool = True


@dataclass(eq=False)
class Map(Mark):
    """Cells of one size. `x` and `y` hold its outer edges, and the first row is the lowest."""

    values: Floats
    #: Where the shade changes.
    levels: Floats

    @property
    def steps(self) -> Ints:
        """Each cell's shade, or -1 if it has no value."""
        found = self.levels.searchsorted(self.values, "right")
        return np.where(np.isnan(self.values), -1, found)
