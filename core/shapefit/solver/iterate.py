"""The primal and dual variables that the methods pass from round to round."""

from typing import NamedTuple

from shapefit.arrays import Floats
from shapefit.solver.separation.working_set import Pairs


class Iterate(NamedTuple):
    """Each slope lies in its set, and v is normal to the set there. `pairs` carries u."""

    theta: Floats
    slopes: Floats
    pairs: Pairs
    v: Floats
