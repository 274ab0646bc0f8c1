"""The points that carry one expiry's masses, before a lognormal spreads each of them.

The unknowns are the time values of the masses at the inner points; at the two ends they are 0.
Between the points a call's price is then linear, and each mass is a change of its slope.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from shapefit.arrays import Floats
from shapefit.options.market.smile import Smile
from shapefit.options.program.prior import Pilot

# In widths at the money. A wider kernel could not follow the steep side of an index's density.
KERNEL = 0.2
MARGIN, PILOT_REACH = 3.0, 36.0
# In widths of the kernel. Equal masses this far apart add up to a density that is flat to 1e-5.
SPACING = 1.25
STRETCH = 1.6  # the grid's reach over that of the quotes with a bid
NEGLIGIBLE = 1e-9  # a time value, over the width at the money
# In log moneyness, or in widths if that is more. Further masses would be lost in rounding.
FARTHEST, FARTHEST_WIDTHS = 12.0, 7.5
EVEN_POINTS, MOST_POINTS = 120, 160  # on each side


@dataclass(frozen=True, eq=False)
class Grid:
    points: Floats
    """Ascending, with 1 among them."""
    pilot: Pilot
    wing_width: float
    """Of the broad lognormal that takes over beyond the points."""

    @property
    def kernel_width(self) -> float:
        return KERNEL * self.pilot.width

    @property
    def unknowns(self) -> int:
        return len(self.points) - 2

    @cached_property
    def kink(self) -> Floats:
        """The masses when every time value is 0."""
        return (self.points == 1).astype(float)

    @cached_property
    def bend(self) -> sparse.csr_array:
        """masses = bend @ time values + kink."""
        inverse = 1 / np.diff(self.points)
        bands = [inverse[:-1], -inverse[:-1] - inverse[1:], inverse[1:]]
        shape = len(self.points), self.unknowns
        return sparse.diags_array(bands, offsets=[0, -1, -2], shape=shape, format="csr")

    def at(self, k: Floats) -> sparse.csr_array:
        """The matrix that gives the time values at k."""
        place = np.interp(k, self.points, np.arange(len(self.points)))
        left = np.minimum(place.astype(int), self.unknowns)
        lower, upper = self.points[left], self.points[left + 1]
        along = ((k - lower) / (upper - lower)).clip(0, 1)
        columns, rows = np.c_[left, left + 1].ravel(), 2 * np.arange(len(k) + 1)
        entries = np.c_[1 - along, along].ravel()
        return sparse.csr_array((entries, columns, rows), (len(k), len(self.points)))[:, 1:-1]


def make_grids(smiles: Sequence[Smile], pilots: Sequence[Pilot]) -> list[Grid]:
    """Each grid reaches as far as the one before it, so that its calls can be worth more."""
    grids, below, above, wing = [], 0.0, 0.0, 0.0
    for smile, pilot in zip(smiles, pilots, strict=True):
        below, above = max(below, _reach(smile, pilot, -1)), max(above, _reach(smile, pilot, 1))
        wing = max(wing, *pilot.widths(np.array([-2 * below, 0.0, 2 * above])))
        step = SPACING * KERNEL * pilot.width
        logs = np.r_[-_offsets(below, step)[::-1], 0.0, _offsets(above, step)]
        grids.append(Grid(np.exp(logs), pilot, wing))
    return grids


def _reach(smile: Smile, pilot: Pilot, side: int) -> float:
    """Past the last quote with a bid, and to where the pilot's time value ends."""
    quoted = STRETCH * (side * np.log(smile.k[smile.has_bid])).max(initial=0.0)
    farthest = max(FARTHEST, FARTHEST_WIDTHS * pilot.width)
    tried = np.minimum(pilot.width * np.arange(PILOT_REACH + 1), farthest)
    worth = pilot.time_values(np.exp(side * tried)) > NEGLIGIBLE * pilot.width
    return min(max(quoted + MARGIN * pilot.width, tried[worth].max() + pilot.width), farthest)


def _offsets(reach: float, step: float) -> Floats:
    """Even steps up to the reach; if those are too many, the last ones grow."""
    count = math.ceil(reach / step * (1 - 1e-12))
    if count <= MOST_POINTS:
        return np.linspace(0, reach, count + 1)[1:]
    even, rest = step * np.arange(1, EVEN_POINTS + 1), np.arange(1, MOST_POINTS - EVEN_POINTS + 1)
    surplus = reach - step * MOST_POINTS
    return np.r_[even, even[-1] + step * rest + surplus * (rest / rest[-1]) ** 3]
