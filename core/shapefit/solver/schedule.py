"""How the penalties move from one multiplier step to the next.

The constants were tuned together, over shapes, dimensions and real data.
"""

from collections.abc import Iterator
from typing import NamedTuple

from shapefit.solver.tune import T


class Penalties(NamedTuple):
    """σ for the pairs, κσ for the slopes' sets, and εσ for the slopes' proximal term."""

    sigma: float
    epsilon: float
    kappa: float


def schedule(for_gap: bool, is_refining: bool = False) -> Iterator[Penalties]:
    """σ rises gently, since Newton stalls on a sudden or a large one.

    A few boundary points need very steep slopes, and a gap closes only once ε lets them go. The KKT
    residual hardly sees those points, but suffers when loose slopes swing, so there ε falls slowly.
    """
    sigma, epsilon = (T.sigma1, T.eps1) if is_refining else (T.sigma0, T.eps0)
    if not for_gap:
        sigma, epsilon = (T.ksigma1, T.keps1) if is_refining else (T.ksigma0, T.keps0)
    while True:
        yield Penalties(sigma, epsilon, T.kappa)
        sigma = min(sigma * T.grow, T.sigma_max)
        epsilon = max(epsilon / (T.shrink if for_gap else T.kshrink), T.eps_min)
