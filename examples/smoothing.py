"""What each smoothing makes of one fit's value, slope and curvature."""

from typing import Any

import numpy as np

from examples import harness
from shapefit.arrays import Floats

GRID = np.linspace(-3, 3, 1201)
SMOOTHINGS: dict[str, dict[str, Any]] = {
    "moreau, by default": {"smoothing": "moreau"},
    "moreau, tau 1": {"tau": 1},
    "softmax, by default": {"smoothing": "softmax"},
    "softmax, temperature 0.15": {"temperature": 0.15},
}


def truth(x: Floats) -> list[Floats]:
    """Evaluate the softplus function, log(1 + eˣ), and its first two derivatives."""
    slope = 1 / (1 + np.exp(-x))
    return [np.logaddexp(0, x), slope, slope * (1 - slope)]


def main() -> None:
    arguments, random = harness.parser(__doc__).parse_args(), np.random.default_rng(0)
    x = random.uniform(-4, 4, 2000)
    y = random.normal(truth(x)[0], 0.1)
    with harness.session(arguments) as client:
        model = client.fit(x, y, shape={"gradient_lower": [0], "gradient_upper": [1]})
        answers = {label: client.hessian(model, GRID, **how) for label, how in SMOOTHINGS.items()}
    figure, rows = harness.new_figure(12, 3.5), []
    panels = figure.subplots(1, 3)
    for label, answer in answers.items():
        curves = answer.values, answer.gradients.ravel(), answer.hessians.ravel()
        errors = (harness.rms(ours - true) for ours, true in zip(curves, truth(GRID), strict=True))
        rows.append([label, *errors, answer.error_bound])
        for axes, curve in zip(panels, curves, strict=True):
            axes.plot(GRID, curve, linewidth=1.2, label=label)
    for axes, curve, title in zip(
        panels, truth(GRID), ("Value", "Slope", "Curvature"), strict=True
    ):
        axes.plot(GRID, curve, "k--", linewidth=1, label="truth")
        axes.set(title=title, xlabel="x")
    panels[0].legend(fontsize="small")
    panels[2].set(ylim=(-0.03, 1.1))
    harness.print_table(["RMSE of", "value", "slope", "curvature", "error_bound"], rows)
    harness.save(figure, arguments.plot)


if __name__ == "__main__":
    main()
