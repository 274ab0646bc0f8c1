"""The test problems of Lin, Sun and Toh (2021), and the times that the paper prints for them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shapefit.arrays import Floats

Function = Callable[[Floats], Floats]

PAPER_SECONDS = {
    (2, 10_000): 36,
    (2, 50_000): 281,
    (2, 100_000): 1270,
    (10, 10_000): 27,
    (10, 50_000): 334,
    (10, 100_000): 1625,
    (20, 10_000): 45,
    (20, 50_000): 425,
    (20, 100_000): 1614,
}


class Data(NamedTuple):
    x: Floats
    y: Floats
    shape: dict[str, Any]
    ridge: float | str = 0.0
    smooth: bool = False


class Shaped(NamedTuple):
    """`paper_seconds` is proxALM's time at (100, 4000), to a KKT residual of 1e-6."""

    function: Function
    shape: dict[str, Any]
    paper_seconds: int


def sample(function: Function, d: int, n: int, snr: float, seed: int) -> tuple[Floats, Floats]:
    """Points in the cube [−1, 1]^d, and Gaussian noise at a ratio of signal to noise."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (n, d))
    signal = function(x)
    return x, rng.normal(signal, signal.std() / np.sqrt(snr))


def bowl(d: int, n: int, seed: int = 0) -> Data:
    """5‖x‖∞ + ‖x‖², the problem of the paper's large samples."""

    def function(x: Floats) -> Floats:
        return 5 * np.linalg.norm(x, np.inf, axis=1) + np.linalg.norm(x, axis=1) ** 2

    return Data(*sample(function, d, n, snr=10, seed=seed), {})


def six_functions(d: int) -> dict[str, Shaped]:
    rng = np.random.default_rng(d)
    p, root = rng.normal(size=d), rng.normal(size=(d, d))
    root /= np.linalg.norm(root, 2)  # Q = root rootᵀ has the largest eigenvalue 1.

    def ball(norm: str) -> dict[str, Any]:
        return {"lipschitz": {"norm": norm, "bound": 1}}

    rising = {"increasing": list(range(d))}
    box = {"gradient_lower": [0] * d, "gradient_upper": [1] * d}
    return {
        "exp(p·x)": Shaped(lambda x: np.exp(x @ p), {}, 404),
        "max(Σx, 0), increasing": Shaped(lambda x: np.maximum(x.sum(1), 0), rising, 754),
        "softplus(Σx), box": Shaped(lambda x: np.logaddexp(0, x.sum(1)), box, 776),
        "√(1 + ‖x‖²), p = 1": Shaped(lambda x: np.sqrt(1 + (x * x).sum(1)), ball("1"), 479),
        "√(xᵀQx), p = 2": Shaped(lambda x: np.linalg.norm(x @ root, axis=1), ball("2"), 382),
        "log(1 + Σeˣ), p = ∞": Shaped(lambda x: np.log1p(np.exp(x).sum(1)), ball("inf"), 517),
    }


def as_in_the_paper(shaped: Shaped, d: int, n: int) -> Data:
    """y and each column are centred and given unit norm; the shape's bounds then apply to them."""
    x, y = sample(shaped.function, d, n, snr=3, seed=0)
    x, y = x - x.mean(axis=0), y - y.mean()
    return Data(x / np.linalg.norm(x, axis=0), y / np.linalg.norm(y), shaped.shape)
