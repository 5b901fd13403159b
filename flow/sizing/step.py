"""One step of sequential quadratic programming, with a price on each constraint's violation."""

from collections.abc import Sequence

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

from flow.sizing.margins import Margin

Array = NDArray[np.float64]


def best_step(
    gradient: Array,
    hessian: Array,
    margins: Sequence[Margin],
    jacobian: Array,
    low: Array,
    high: Array,
) -> tuple[Array, Array]:
    """The step d within its bounds that minimises g.d + d.H.d / 2 and the shortfalls of the margins
    m + J d; and the multiplier of each margin."""
    values = np.array([each.value for each in margins])
    reached = np.flatnonzero(values + np.minimum(jacobian * low, jacobian * high).sum(axis=1) < 0)
    # Each tier of a shortfall is a variable of its own.
    tiers = [(row, *tier) for row, i in enumerate(reached.tolist()) for tier in margins[i].tiers]
    rows, widths, prices = np.array(tiers).reshape(-1, 3).T
    size, curvature = len(gradient), np.zeros((len(gradient) + len(tiers),) * 2)
    curvature[:size, :size] = hessian
    constraints = np.hstack([jacobian[reached], rows == np.arange(len(reached))[:, None]])
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-6
    solver.setup(
        sparse.csc_matrix(curvature),
        np.concatenate([gradient, prices]),
        G=sparse.csc_matrix(constraints),
        h_l=-values[reached],
        x_l=np.concatenate([low, np.zeros(len(tiers))]),
        x_u=np.concatenate([high, widths]),
    )
    solver.solve()
    multipliers = np.zeros(len(margins))
    multipliers[reached] = solver.result.z_l
    return np.clip(np.nan_to_num(solver.result.x[:size]), low, high), multipliers
