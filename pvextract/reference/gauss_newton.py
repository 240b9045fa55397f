"""Bounded least squares for very many residuals and a few unknowns with priors.

SciPy's `least_squares` decomposes the whole Jacobian on the threads of BLAS, which on a busy
machine takes ten times as long as all the rest. Here only the small normal matrix is decomposed.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

Array = NDArray[np.float64]

_NUDGE = 1e-6  # the step of a finite difference, for unknowns of about unit size
_MOST_HALVINGS = 12
_NEGLIGIBLE = 0.1  # standard errors
_RIDGE = 1e-13  # of the diagonal, so that rounding leaves the normal matrix positive definite


def minimise(
    residuals: Callable[[Array], Array],
    start: Array,
    bounds: tuple[Array, Array],
    prior_weights: Array,
    most_steps: int,
) -> tuple[Array, Array]:
    """Step to the least |residuals(x)|² + |prior_weights x|². Gives x and the normal matrix."""

    def cost(x: Array) -> float:
        return np.sum(residuals(x) ** 2) + np.sum((prior_weights * x) ** 2)

    x = start
    for _ in range(most_steps):
        here = residuals(x)
        jacobian = np.array([residuals(nudged) - here for nudged in x + _NUDGE * np.eye(len(x))])
        jacobian /= _NUDGE
        normal = np.einsum("ik,jk->ij", jacobian, jacobian) + np.diag(prior_weights**2)
        normal += _RIDGE * np.diag(normal.diagonal())
        gradient = np.einsum("ik,k->i", jacobian, here) + prior_weights**2 * x
        root = np.linalg.cholesky(normal)
        room = (bounds[0] - x, bounds[1] - x)
        step = lsq_linear(root.T, -np.linalg.solve(root, gradient), room, method="bvls").x
        before = cost(x)
        shorter = (step / 2**halvings for halvings in range(_MOST_HALVINGS))
        step = next((trial for trial in shorter if cost(x + trial) < before), 0 * step)
        x = np.clip(x + step, *bounds)
        if np.linalg.norm(root.T @ step) < _NEGLIGIBLE:
            break
    return x, normal
