"""A production function of few planes, inside a linear program that spends a budget best.

The true function is Cobb-Douglas, so the best plan is known in closed form.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from examples.harness import mesh, new_figure, parser, print_table, save, session
from shapefit.arrays import Floats
from shapefit_client import Model, Planes

INPUTS = ["capital", "labour"]
SHAPE = {"curvature": "concave", "increasing": INPUTS}
PRODUCTIVITY, ELASTICITIES, NOISE = 10.0, np.array([0.3, 0.5]), 0.5
LEAST, MOST = 1.0, 10.0  # of each input, in the data and in a plan
PRICES, BUDGET = np.array([2.0, 3.0]), 24.0
# Cobb-Douglas spends on each input in proportion to its elasticity.
BEST_PLAN = BUDGET * ELASTICITIES / ELASTICITIES.sum() / PRICES


def true_output(plans: Floats) -> Floats:
    return PRODUCTIVITY * np.prod(plans**ELASTICITIES, axis=-1)


def fitted_output(planes: Planes, plans: Floats) -> Floats:
    return (planes.intercepts + plans @ planes.slopes.T).min(axis=-1)


def sample(firms: int) -> tuple[Floats, Floats]:
    """Draw firms' inputs, and their outputs with noise."""
    random = np.random.default_rng(0)
    x = random.uniform(LEAST, MOST, (firms, len(INPUTS)))
    return x, random.normal(true_output(x), NOISE)


def best_plan(planes: Planes) -> Floats:
    """Maximise t over the inputs x, with t ≤ intercept + slopes·x for each plane, within budget."""
    under_planes = np.c_[-planes.slopes, np.ones(len(planes.slopes))]
    solution = linprog(
        c=np.r_[np.zeros(len(INPUTS)), -1],
        A_ub=np.vstack([under_planes, np.r_[PRICES, 0]]),
        b_ub=np.r_[planes.intercepts, BUDGET],
        # The planes say nothing of inputs beyond the data.
        bounds=[(LEAST, MOST)] * len(INPUTS) + [(None, None)],
    )
    if not solution.success:
        raise RuntimeError(solution.message)
    return solution.x[:-1]


def print_costs(models: dict[str, Model]) -> None:
    """Print each fit's RMSE beside the least that any number of planes could have."""
    rows = []
    for label, model in models.items():
        report = model.report
        errors = np.sqrt(2 * np.array([report.objective, report.lower_bound]) / model.rows)
        rows.append([label, model.planes, *errors, f"{report.gap:.3f}"])
    print_table(["fit", "planes", "RMSE", "proven least RMSE", "gap"], rows)


def print_plans(fits: dict[str, Planes], plans: dict[str, Floats]) -> None:
    """Print each plan, the output that its fit promises, and what it would really yield."""
    best = true_output(BEST_PLAN)

    def row(label: str, plan: Floats, promised: Floats) -> list[object]:
        figures = *plan, promised, true_output(plan), 100 * (1 - true_output(plan) / best)
        return [label, *(f"{figure:.2f}" for figure in figures)]

    rows = [row(fit, plan, fitted_output(fits[fit], plan)) for fit, plan in plans.items()]
    header = ["plan", *INPUTS, "promised output", "true output", "% lost"]
    print_table(header, [*rows, row("closed form", BEST_PLAN, best)])


def draw(fits: dict[str, Planes], plans: dict[str, Floats], path: Path) -> None:
    """Plot one fit's isoquants beside the true ones, and every fit along the budget line."""
    figure = new_figure(10, 4)
    isoquants, along = figure.subplots(1, 2)
    axis, shown = np.linspace(LEAST, MOST, 200), list(fits)[1]
    grid, levels = mesh(axis, axis), true_output(BEST_PLAN) * np.array([0.6, 0.8, 1, 1.2, 1.4])
    for values, colour, style in (
        (true_output(grid), "k", "dashed"),
        (fitted_output(fits[shown], grid), "C1", "solid"),
    ):
        heights = values.reshape(len(axis), -1).T
        isoquants.contour(axis, axis, heights, levels, colors=colour, linestyles=style)
    line = np.c_[axis, (BUDGET - PRICES[0] * axis) / PRICES[1]]
    isoquants.plot(*line.T, color="0.6")
    isoquants.plot(*plans[shown], "o", color="C1")
    isoquants.plot(*BEST_PLAN, "k*", markersize=10)
    isoquants.set(title=f"equal output, {shown}; the budget", xlabel=INPUTS[0], ylabel=INPUTS[1])

    along.plot(axis, true_output(line), "k--", label="true", zorder=3)
    along.plot(BEST_PLAN[0], true_output(BEST_PLAN), "k*", markersize=10, zorder=3)
    for index, (label, planes) in enumerate(fits.items()):
        along.plot(axis, fitted_output(planes, line), color=f"C{index}", label=label)
        along.plot(plans[label][0], fitted_output(planes, plans[label]), "o", color=f"C{index}")
    along.set(title="along the budget line", xlabel=INPUTS[0], ylabel="output")
    along.legend(fontsize="small")
    save(figure, path)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    firms, counts = (300, [2, 8]) if arguments.small else (2000, [2, 4, 8, 16, 32])
    limits = {f"at most {count}": count for count in counts} | {"no limit": None}
    x, y = sample(firms)
    with session(arguments) as client:
        models = {
            label: client.fit(x, y, columns=INPUTS, shape=SHAPE, max_planes=limit)
            for label, limit in limits.items()
        }
        fits = {label: client.models.planes(model) for label, model in models.items()}
    plans = {label: best_plan(planes) for label, planes in fits.items()}
    print(f"{firms:,} firms, with noise of {NOISE:g}. What fewer planes cost:\n")
    print_costs(models)
    print(f"The most output for a budget of {BUDGET:g}:\n")
    print_plans(fits, plans)
    draw(fits, plans, arguments.plot)


if __name__ == "__main__":
    main()
