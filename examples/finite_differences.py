"""The price of a basket of two assets from the Black-Scholes equation, as in the paper's appendix.

With τ the time to expiry, ∂u/∂τ = ½ σ₁² x² u_xx + ρ σ₁ σ₂ x y u_xy + ½ σ₂² y² u_yy. Where one asset
is worthless, u is a call on the other; at the far edges, its slope is the asset's weight.
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import RectBivariateSpline
from scipy.sparse.linalg import splu

from examples.basket import CORRELATION, MAX_SPOT, YEARS, Basket
from shapefit.arrays import Floats
from shapefit_cli.european_call import STRIKE, black_scholes

WEIGHT = 0.5
# The payoff's kink would make Crank-Nicolson oscillate, so the first steps are each replaced by two
# implicit half steps.
RANNACHER_STEPS = 2


def prices(basket: Basket, spots: Floats, intervals: int, steps: int = 50) -> Floats:
    """Solve the equation by Crank-Nicolson on a square grid, and interpolate at the spots."""
    nodes, half = np.linspace(0, MAX_SPOT, intervals + 1), YEARS / steps / 2
    interior, boundary = _boundary_operators(len(nodes))
    diffusion = interior @ _diffusion(basket, nodes)
    solve = splu((interior - half * diffusion + boundary).tocsc()).solve
    u, elapsed = np.maximum(WEIGHT * np.add.outer(nodes, nodes) - STRIKE, 0).ravel(), 0.0
    for explicit in [0.0] * 2 * RANNACHER_STEPS + [half] * (steps - RANNACHER_STEPS):
        elapsed += half + explicit
        boundary_values = _boundary_values(basket, nodes, elapsed)
        u = solve(interior @ u + explicit * (diffusion @ u) + boundary_values)
    return RectBivariateSpline(nodes, nodes, u.reshape(len(nodes), -1)).ev(*spots.T)


def _diffusion(basket: Basket, nodes: Floats) -> sparse.sparray:
    """Discretise the equation's right-hand side by central differences."""
    size, x = len(nodes), sparse.diags_array(nodes / nodes[1])
    first = x @ sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(size, size))
    second = x @ x @ sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(size, size))
    one, other = basket.volatilities
    mixed = CORRELATION * one * other * sparse.kron(first, first)
    return sparse.kronsum(other**2 / 2 * second, one**2 / 2 * second) + mixed


def _boundary_operators(size: int) -> tuple[sparse.sparray, sparse.sparray]:
    """Build the selector of the interior nodes, and the Dirichlet and Neumann boundary rows."""
    number = np.arange(size**2).reshape(size, size)
    is_interior = np.pad(np.ones((size - 2, size - 2)), 1).ravel()
    far, inner = np.r_[number[-1, 1:], number[1:-1, -1]], np.r_[number[-2, 1:], number[1:-1, -2]]
    neighbours = sparse.coo_array((np.ones(len(far)), (far, inner)), shape=(size**2, size**2))
    return sparse.diags_array(is_interior), sparse.diags_array(1 - is_interior) - neighbours


def _boundary_values(basket: Basket, nodes: Floats, years: float) -> Floats:
    """Return the right-hand side of the boundary conditions, with so many years to expiry."""
    values = np.zeros((len(nodes), len(nodes)))
    values[-1, 1:] = values[1:, -1] = WEIGHT * nodes[1]
    for edge, volatility in zip((values[1:, 0], values[0, 1:]), basket.volatilities, strict=True):
        edge[:] = [black_scholes(WEIGHT * spot, volatility, years)[0] for spot in nodes[1:]]
    return values.ravel()
