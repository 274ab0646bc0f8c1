"""Known functions with their true shapes, against which a fit's values and gradients are scored."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from benchmarks.problems import Data, Function
from shapefit.arrays import Floats


class Known(NamedTuple):
    """A function on a cube, sampled with noise of a share of its own standard deviation."""

    function: Function
    d: int
    n: int
    noise: float
    shape: dict[str, Any]
    side: tuple[float, float] = (-1, 1)

    def points(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(*self.side, (count, self.d))

    def sample(self, rng: np.random.Generator) -> Data:
        x = self.points(self.n, rng)
        signal = self.function(x)
        return Data(x, rng.normal(signal, self.noise * signal.std()), self.shape)


def central_differences(function: Function, x: Floats, step: float = 1e-4) -> Floats:
    moves = step * np.eye(x.shape[1])
    return np.column_stack([function(x + h) - function(x - h) for h in moves]) / (2 * step)


def known_functions() -> dict[str, Known]:
    rng = np.random.default_rng(0)
    slopes, heights = rng.normal(size=(3, 6)), rng.normal(0, 0.3, 6)
    root, directions = rng.normal(size=(5, 5)), rng.normal(size=(10, 4))
    positive_root = rng.uniform(0, 1, (4, 4))

    def rising(d: int, curvature: str = "convex") -> dict[str, Any]:
        return {"curvature": curvature, "increasing": list(range(d))}

    def cobb_douglas(x: Floats) -> Floats:
        return np.prod(x ** np.array([0.4, 0.3, 0.2]), axis=1)

    def ces(x: Floats) -> Floats:
        return (x**-1.5 @ [0.4, 0.3, 0.2, 0.1]) ** (-0.9 / 1.5)

    def squares(z: Floats) -> Floats:
        return np.square(z).sum(axis=1)

    delta = {"gradient_lower": [0], "gradient_upper": [1]}
    unit_ball = {"lipschitz": {"norm": "2", "bound": 1}}
    return {
        "A call's payoff": Known(lambda x: np.maximum(x[:, 0] - 1, 0), 1, 200, 0.3, delta, (0, 2)),
        "exp(2x)": Known(lambda x: np.exp(2 * x[:, 0]), 1, 200, 0.3, rising(1)),
        "Negative entropy": Known(lambda x: (x * np.log(x)).sum(1), 2, 300, 0.3, {}, (0.05, 2)),
        "‖x‖₂": Known(lambda x: np.linalg.norm(x, axis=1), 2, 400, 0.3, unit_ball),
        "Maximum of 6 planes": Known(lambda x: (x @ slopes + heights).max(1), 3, 800, 0.2, {}),
        "Cobb-Douglas": Known(cobb_douglas, 3, 400, 0.3, rising(3, "concave"), (1, 10)),
        "‖x‖₁": Known(lambda x: np.abs(x).sum(1), 4, 600, 0.2, {}),
        "CES": Known(ces, 4, 400, 0.2, rising(4, "concave"), (1, 10)),
        "Increasing quadratic": Known(
            lambda x: squares(x @ positive_root), 4, 300, 0.2, rising(4), (0, 1)
        ),
        "Quadratic": Known(lambda x: squares(x @ root), 5, 500, 0.3, {}),
        "exp(x₁) + x₂⁴, 6 idle columns": Known(
            lambda x: np.exp(x[:, 0]) + x[:, 1] ** 4, 8, 400, 0.3, {}
        ),
        "Log-sum-exp of 4 planes": Known(lambda x: logsumexp(x @ directions, 1), 10, 500, 0.2, {}),
    }
