"""Each plane's penalties, and how they move from one multiplier step to the next.

The constants were tuned together, over shapes, dimensions and real data.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.solver.points import Points


class Tuning(NamedTuple):
    """Each pair of first values is for a cold start and for one from a coarser fit."""

    first_sigma: tuple[float, float]
    first_epsilon: tuple[float, float]
    sigma_growth: float
    epsilon_fall: float
    newton_accuracy: float


# A few boundary points need very steep slopes, and a gap closes only once ε lets them go. A rough
# KKT residual hardly sees those points, but suffers whenever a loose slope swings.
CLOSE = Tuning((0.8, 1.0), (3e-3, 1e-3), sigma_growth=1.45, epsilon_fall=4.5, newton_accuracy=0.5)
ROUGH = Tuning((0.5, 0.5), (2e-3, 2e-2), sigma_growth=1.3, epsilon_fall=1.05, newton_accuracy=0.15)
ROUGH_KKT = 3e-5
# In a 1-norm ball of many columns, a loose slope hops among the corners, one Newton step for each.
# There it pays to free the slopes slowly, and to have a large σ early instead of a huge one late.
CORNERS = Tuning((8.0, 1.0), (3e-3, 1e-3), sigma_growth=1.25, epsilon_fall=1.6, newton_accuracy=0.5)
MANY_COLUMNS = 32

# The penalty on leaving the slopes' set, over σ.
KAPPA = 5.0
# Newton's method stalls on a large σ or a tiny ε, so only planes that need them go beyond these.
USUAL_MOST_SIGMA, MOST_SIGMA = 1e4, 1e5
USUAL_LEAST_EPSILON, LEAST_EPSILON = 1e-5, 1e-16
LAGGING_FALL = 9.0
# From this step on, σ_j is tripled for the planes whose breaches are large and have not shrunk:
# a light plane may have to carry a heavy force.
PATIENT_STEPS = 16


class Schedule:
    """Plane j's pairs have the penalty σ_j, and its slope the proximal weight ε_j σ_j.

    No pair with point i has more than caps_i, or heavy planes would throw light points about.
    """

    def __init__(self, points: Points, tuning: Tuning, is_refining: bool = False) -> None:
        self.tuning, self._w, self._steps = tuning, points.w, 0
        # A ridge makes every plane lean on its neighbours, and that takes a larger σ.
        boost = min(1 + 5 * points.ridge**0.5, 50)
        self.sigma: Floats = tuning.first_sigma[is_refining] * boost * points.w
        self.caps: Floats = 2 * self.sigma
        corners = max(points.d / 2, 1) if points.allowed.power == 1 and not is_refining else 1
        self.epsilon = np.full(len(points.w), tuning.first_epsilon[is_refining] * corners)
        self._lagging_epsilon = self.epsilon
        self._breaches = np.full(len(points.w), np.inf)

    def advance(self, squared_steps: Floats) -> None:
        """After a step that Newton's method completed, given each plane's ‖Δu‖²/σ."""
        self._steps += 1
        before, self._breaches = self._breaches, squared_steps / self.sigma
        grown = np.minimum(self.sigma * self.tuning.sigma_growth, USUAL_MOST_SIGMA * self._w)
        self.sigma = np.maximum(self.sigma, grown)
        self.caps = self.caps * self.tuning.sigma_growth
        if self._steps > PATIENT_STEPS:
            self.caps = np.minimum(3 * self.caps, 1e100)
            is_stuck = self._breaches > np.maximum(0.7 * before, 0.01 * self._breaches.max())
            self.sigma[is_stuck] = np.minimum(3 * self.sigma[is_stuck], MOST_SIGMA * self._w.max())
        fallen = np.maximum(self.epsilon / self.tuning.epsilon_fall, USUAL_LEAST_EPSILON)
        self._lagging_epsilon = np.maximum(self.epsilon / LAGGING_FALL, LEAST_EPSILON)
        self.epsilon = np.minimum(self.epsilon, fallen)

    def retreat(self) -> None:
        """After a step that Newton's method could not complete."""
        self.sigma, self.caps = self.sigma / 2, self.caps / 2
        self._lagging_epsilon = self.epsilon

    def loosen(self, lagging: Flags) -> None:
        """Free the slopes that the proximal term is holding back."""
        self.epsilon = np.where(lagging, self._lagging_epsilon, self.epsilon)
