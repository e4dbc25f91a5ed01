"""A term's means against a Gaussian density.

The grid is turned so that its lines run along the value's gradient. Each line crosses the kink of the positive part
squarely and is corrected for it, which leaves a smooth function of the other directions for Gauss-Hermite nodes.
"""

import math
from functools import cache
from itertools import product

import numpy as np

from engine.decomposition.expansion import Expansion
from engine.decomposition.factors import Term
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel

_RULES = ((31, 4), (51, 6), (101, 12), (201, 24))  # nodes on a line, and lines in each other direction
_REACH = 7.5
_SETTLED = 1e-5  # of the mean absolute value
_POINTS_AT_ONCE = 2**15


def gaussian_means(expansion: Expansion, term: Term) -> Floats:
    """(2, 2, 2, dates): by the finest rule and the one before; undiscounted and discounted; gain and loss."""
    dates = np.arange(len(expansion.factors.date_days))
    root, tilt = _turned(expansion, term, dates)
    means = np.zeros((2, 2, 2, len(dates)))
    for number, rule in enumerate(_RULES):
        size = max(1, _POINTS_AT_ONCE // (rule[0] * rule[1] ** (len(term) - 1)))
        for some in np.split(dates, range(size, len(dates), size)):
            means[1][..., some] = means[0][..., some]
            means[0][..., some] = _integrate(expansion, term, some, root[some], tilt[some], *rule)
        gaps = np.abs(means[0] - means[1]).max(axis=1) > _SETTLED * means[0].sum(axis=1)
        if number and not len(dates := dates[gaps.any(axis=0)[dates]]):
            break
    factors = expansion.factors
    means[:, 1] *= factors.market.discount[factors.model.base](factors.date_days)
    return means


def _values(expansion: Expansion, term: Term, dates: Ints, root: Floats, normals: Floats) -> Floats:
    moves, mean = root @ normals, expansion.factors.mean[dates]
    coordinates = {k: mean[:, k, None] + moves[:, i] for i, k in enumerate(term)}
    return expansion.value(term, dates, coordinates.__getitem__)


def _turned(expansion: Expansion, term: Term, dates: Ints) -> tuple[Floats, Floats]:
    """The (dates, k, k) map from independent normals to the coordinates, and their (dates, k) covariance with log D."""
    factors, own, unit = expansion.factors, list(term), np.eye(len(term))
    covariance = factors.covariance[:, own][:, :, own]
    scales = np.sqrt(np.einsum("dkk->dk", covariance)) + 1e-100
    sizes, vectors = np.linalg.eigh(covariance / scales[:, :, None] / scales[:, None])
    sizes = np.sqrt(np.where(sizes > 1e-13, sizes, 0.0))
    root = scales[:, :, None] * vectors * sizes[:, None]
    tilt = np.einsum("dk,dkj->dj", factors.tilt[:, own] / scales, vectors) / np.where(sizes > 0.0, sizes, np.inf)
    up, down = np.split(_values(expansion, term, dates, root, np.hstack([unit, -unit])), 2, axis=1)
    turn = np.linalg.qr((up - down)[:, :, None], mode="complete")[0]
    return root @ turn, np.einsum("dk,dkj->dj", tilt, turn)


@cache
def _grid(factors: int, along: int, across: int) -> tuple[Floats, Floats]:
    """(k, lines, along) normals, and the (lines,) weights."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(across)
    lines = np.array(list(product(range(across), repeat=factors - 1)), np.int64)
    normals = np.empty((factors, len(lines), along))
    normals[0], normals[1:] = np.linspace(-_REACH, _REACH, along), nodes[lines].T[:, :, None]
    return normals, (weights / weights.sum())[lines].prod(axis=1)


def _integrate(
    expansion: Expansion, term: Term, dates: Ints, root: Floats, tilt: Floats, along: int, across: int
) -> Floats:
    """(2, 2, dates). Given the normals n, the mean of D over today's is exp(tilt . n - |tilt|^2 / 2)."""
    normals, weights = _grid(len(term), along, across)
    values = _values(expansion, term, dates, root, normals.reshape(len(term), -1)).reshape(len(dates), -1, along)
    tilted = weights * np.exp(tilt[:, 1:] @ normals[1:, :, 0] - 0.5 * (tilt[:, 1:] ** 2).sum(axis=1, keepdims=True))
    means = np.zeros((2, 2, len(dates)))
    _along_lines(values, np.tile(weights, (len(dates), 1)), np.zeros(len(dates)), means[0])
    _along_lines(values, tilted, tilt[:, 0], means[1])
    return means


@inlined
def _kink(line: Floats, i: int, first: float, h: float) -> float:
    """What the trapezoid rule misses of the positive part against a standard normal, for a zero after node i.

    It is sum_m B_(m+1)(theta) q_m h / (m + 1) by Euler and Maclaurin, with q the Taylor coefficients of the integrand
    at the zero, in steps into the positive side, and theta the distance to the first node there.
    """
    j = min(max(i - 1, 0), len(line) - 4)
    d_1, d_2 = line[j + 1] - line[j], 0.5 * (line[j + 2] - 2.0 * line[j + 1] + line[j])
    d_3 = (line[j + 3] - 3.0 * line[j + 2] + 3.0 * line[j + 1] - line[j]) / 6.0
    c_1, c_2, low = d_1 - d_2 + 2.0 * d_3, d_2 - 3.0 * d_3, float(i - j)
    t = low + line[i] / (line[i] - line[i + 1])
    for _ in range(3):
        step = (line[j] + t * (c_1 + t * (c_2 + t * d_3))) / (c_1 + t * (2.0 * c_2 + 3.0 * t * d_3))
        t = t - step if low <= t - step <= low + 1.0 else t
    s = 1.0 if line[i] < 0.0 else -1.0
    x, theta = first + (j + t) * h, low + 1.0 - t if s > 0.0 else t - low
    v_1, v_2, v_3 = s * (c_1 + t * (2.0 * c_2 + 3.0 * t * d_3)), c_2 + 3.0 * t * d_3, s * d_3
    a_1 = -s * x * h
    a_2 = 0.5 * (a_1 * a_1 - h * h)
    a_3 = a_1 * (a_2 - h * h) / 3.0
    a_4 = 0.25 * (a_1 * a_3 - h * h * a_2)
    w, odd = theta * (theta - 1.0), theta * (theta - 1.0) * (theta - 0.5)
    total = v_1 * (w + 1.0 / 6.0) / 2.0 + (v_1 * a_1 + v_2) * odd / 3.0
    total += (v_1 * a_2 + v_2 * a_1 + v_3) * (w * w - 1.0 / 30.0) / 4.0
    total += (v_1 * a_3 + v_2 * a_2 + v_3 * a_1) * odd * (w - 1.0 / 3.0) / 5.0
    total += (v_1 * a_4 + v_2 * a_3 + v_3 * a_2) * (w * w * (w - 0.5) + 1.0 / 42.0) / 6.0
    return total * h * math.exp(-0.5 * x * x) / math.sqrt(2.0 * math.pi)


@kernel(writes="means")
def _along_lines(values: Floats, weights: Floats, centres: Floats, means: Floats) -> None:
    """(2, dates) gain and loss of (dates, lines, n) values with (dates, lines) weights, against shifted normals."""
    n = values.shape[2]
    h = 2.0 * _REACH / (n - 1)
    for d in range(len(values)):
        first = -_REACH - centres[d]
        density = np.exp(-0.5 * (first + h * np.arange(n)) ** 2) * (h / math.sqrt(2.0 * math.pi))
        for number in range(values.shape[1]):
            line, gain, loss, kinks = values[d, number], 0.0, 0.0, 0.0
            for i in range(n):
                gain, loss = gain + max(line[i], 0.0) * density[i], loss + max(-line[i], 0.0) * density[i]
            for i in range(n - 1):
                if line[i] * line[i + 1] < 0.0:
                    kinks += _kink(line, i, first, h)
            means[0, d] += weights[d, number] * (gain + kinks)
            means[1, d] += weights[d, number] * (loss + kinks)
