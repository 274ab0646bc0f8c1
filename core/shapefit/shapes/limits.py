"""Every shape comes down to one set of slopes: a box, cut by at most one ball."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.errors import Fault, refuse
from shapefit.spec import Column, Lipschitz, Shape

DUAL_POWER = {"1": np.inf, "2": 2.0, "inf": 1.0}
# A box whose corner touches the ball must not be refused for the last digit of a norm.
RADIUS_SLACK = 1 + 1e-14


@dataclass(frozen=True, eq=False)
class SlopeLimits:
    """The slopes that a shape allows, in the caller's units.

    lower ≤ slope ≤ upper, and ‖slope‖_power ≤ radii[row]. An absent bound is an infinite one.
    """

    lower: Floats
    upper: Floats
    power: float
    radii: Floats

    @property
    def min_norm_slope(self) -> Floats:
        """The box's point nearest to zero, which lies in every ball, in every norm."""
        return np.minimum(np.maximum(self.lower, 0.0), self.upper)

    @property
    def is_bounded(self) -> Flags:
        """Whether a column's slope has a limit of any kind."""
        return np.isfinite(self.lower) | np.isfinite(self.upper) | np.isfinite(self.radii[0])

    @property
    def min_radius(self) -> float:
        """The radius of the smallest ball that meets the box."""
        min_norm_slope = np.abs(self.min_norm_slope)
        size = float(min_norm_slope.max())
        return size * float(np.linalg.norm(min_norm_slope / size, self.power)) if size else 0.0


def slope_limits(shape: Shape, columns: list[str], rows: int) -> SlopeLimits:
    """The slopes that a shape allows, or InvalidInputError if it is unclear or allows none.

    A Lipschitz bound that is yet to be found from the data stands as infinite.
    """
    refuse(_reference_faults(shape, columns, rows))
    lower = _bounds(shape.gradient_lower, -np.inf, len(columns))
    upper = _bounds(shape.gradient_upper, np.inf, len(columns))
    rising, falling = _indices(shape.increasing, columns), _indices(shape.decreasing, columns)
    lower[rising] = np.maximum(lower[rising], 0)
    upper[falling] = np.minimum(upper[falling], 0)
    ball = shape.lipschitz
    power = DUAL_POWER[ball.norm] if ball else np.inf
    bound = np.inf if not ball or isinstance(ball.bound, str) else ball.bound
    limits = SlopeLimits(lower, upper, power, np.full(rows, bound))
    refuse(_empty_box_faults(limits, columns))
    if ball:
        refuse(_empty_ball_faults(limits, ball))
    return limits


def _bounds(given: list[float | None] | None, missing: float, width: int) -> Floats:
    return np.array([missing if bound is None else bound for bound in given or [None] * width])


def _indices(references: list[Column], columns: list[str]) -> list[int]:
    return [columns.index(ref) if isinstance(ref, str) else ref for ref in references]


def _reference_faults(shape: Shape, columns: list[str], rows: int) -> Iterator[Fault]:
    width = len(columns)
    for field, references in (("increasing", shape.increasing), ("decreasing", shape.decreasing)):
        for place, reference in enumerate(references):
            pointer = f"/shape/{field}/{place}"
            if isinstance(reference, str) and reference not in columns:
                yield Fault(pointer, "is not the name of a column; `columns` gives the names")
            elif isinstance(reference, int) and not 0 <= reference < width:
                yield Fault(pointer, f"is not a column: their indices run from 0 to {width - 1}")
    for side, bounds in (("lower", shape.gradient_lower), ("upper", shape.gradient_upper)):
        if bounds is not None and len(bounds) != width:
            detail = f"has {len(bounds)} entries, but x has {width} columns; null is no bound"
            yield Fault(f"/shape/gradient_{side}", detail)
    radii = shape.lipschitz.bound if shape.lipschitz else None
    if isinstance(radii, list) and len(radii) != rows:
        yield Fault("/shape/lipschitz/bound", f"has {len(radii)} entries, but x has {rows} rows")


def _empty_box_faults(limits: SlopeLimits, columns: list[str]) -> Iterator[Fault]:
    for a in np.flatnonzero(limits.lower > limits.upper):
        yield Fault(
            "/shape",
            f"no function has this shape: the slope in column {a} ({columns[a][:40]!r}) would be "
            f"at least {limits.lower[a]:g} and at most {limits.upper[a]:g}",
        )


def _empty_ball_faults(limits: SlopeLimits, ball: Lipschitz) -> Iterator[Fault]:
    least = limits.min_radius
    detail = f"no function has this shape: the gradient bounds need a bound of at least {least:g}"
    short = np.flatnonzero(limits.radii < least / RADIUS_SLACK)
    if isinstance(ball.bound, list):
        yield from (Fault(f"/shape/lipschitz/bound/{row}", detail) for row in short)
    elif short.size:
        yield Fault("/shape/lipschitz/bound", detail)
