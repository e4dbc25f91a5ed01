"""One exact step of correlated Gaussian factors."""

from dataclasses import dataclass

import numpy as np

from engine.models.factor import decay_integral, transition
from engine.numerics.arrays import Floats
from engine.numerics.correlation import lower_root
from engine.numerics.jit import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class GaussianStep:
    """state' = matrix [state, moves, shapes] + drift, for a state (u_0, U_0, u_1, ...) of n factors.

    With J_i the integral of G_i(h - s) dW_i(s) over the step, factor i gains

        u: sigma_i (dW_i - a_i J_i),      U: sigma_i J_i.

    The n normals `moves` give the increments dW; the n normals `shapes` give what those leave open of J.
    """

    matrix: Floats  # (2 n, 4 n)
    drift: Floats  # (2 n,)

    @staticmethod
    def of(years: float, reversions: Floats, volatilities: Floats, drifts: Floats, rho: Floats) -> "GaussianStep":
        """All of (n,) but the (n, n) correlation `rho`; `drifts` are those of the Brownian motions."""
        n = len(reversions)
        g = decay_integral(reversions[:, None], 0.5 * years * (_NODES + 1.0))
        mean_g = 0.5 * g @ _WEIGHTS
        centred = g - mean_g[:, None]
        dw = np.hstack([np.sqrt(years) * lower_root(rho), np.zeros((n, n)), years * drifts[:, None]])
        j = mean_g[:, None] * dw
        j[:, n:-1] = lower_root(rho * (0.5 * years * (centred * _WEIGHTS) @ centred.T))
        gains = volatilities[:, None, None] * np.stack([dw - reversions[:, None] * j, j], axis=1)
        gains = gains.reshape(2 * n, 2 * n + 1)
        carried = np.zeros((n, 2, n, 2))
        carried[np.arange(n), :, np.arange(n)] = transition(reversions, np.full(n, years))
        return GaussianStep(np.hstack([carried.reshape(2 * n, 2 * n), gains[:, :-1]]), gains[:, -1].copy())

    def advance(self, state: Floats, moves: Floats, shapes: Floats) -> Floats:
        """The next (2 n, paths) state."""
        following = np.empty(state.shape)
        _affine_map(self.matrix, self.drift, np.vstack([state, moves, shapes]), following)
        return following


@kernel(writes="out")
def _affine_map(matrix: Floats, drift: Floats, inputs: Floats, out: Floats) -> None:
    for i in range(out.shape[0]):
        row = out[i]
        row[:] = drift[i]
        for j in range(inputs.shape[0]):
            weight, source = matrix[i, j], inputs[j]
            if weight != 0.0:
                for p in range(len(row)):
                    row[p] += weight * source[p]
