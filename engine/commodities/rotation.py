"""Joins a commodity to the other models by a rotation of its factors, which changes neither its law nor theirs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.commodities.model import COMMODITY, Commodity
from engine.models.cross_asset import Correlations, CrossAssetModel, Driver
from engine.models.slv_lmm import SlvLmm, lmm_drivers
from engine.numerics.arrays import Floats
from engine.numerics.correlation import lower_root

_YEARS_LEFT = np.linspace(0.0, 5.0**0.5, 12) ** 2  # of the contracts whose correlations are fitted
_FORWARDS = 24  # of a market model, and as many of its periods
_MOST = 1.0 - 1e-9  # of a singular value, so that the matrix stays definite


class Aim(NamedTuple):
    """The correlations that one model's n quantities should have with a commodity's m contracts."""

    driver: Driver  # the model's first
    directions: Floats  # (n, drivers) unit vectors
    wanted: Floats  # (n, m)


def scaled_procrustes(left: Floats, right: Floats, target: Floats, start: Floats) -> Floats:
    """The orthogonal (d, d) Q that minimises |left Q right' - target|, for (n, d) `left` and (m, d) `right`.

    Koschat and Swayne's (1991) iteration: with r the greatest eigenvalue of left' left, each step takes the
    orthogonal matrix nearest to left' target right + (r - left' left) Q right' right, and cannot raise the distance.
    """
    gram, other, pull = left.T @ left, right.T @ right, left.T @ target @ right
    slack, rotation = np.linalg.eigvalsh(gram)[-1] * np.eye(len(gram)) - gram, start
    for _ in range(20_000):
        u, _, vt = np.linalg.svd(pull + slack @ rotation @ other)
        before, rotation = rotation, u @ vt
        if np.abs(gram @ (rotation - before) @ other).max() < 1e-11 * np.abs(pull).max():
            break
    return rotation


def cross_loadings(left: Floats, right: Floats, target: Floats) -> Floats:
    """The (d, k) correlations A of two sets of independent factors that minimise |left A right' - target|.

    A is a corner of a rotation of all d + k factors. Where plain least squares gives such a corner, that is it.
    """
    (d, k), plain = (left.shape[1], right.shape[1]), np.linalg.pinv(left, 1e-7) @ target @ np.linalg.pinv(right, 1e-7).T
    u, sizes, vt = np.linalg.svd(plain, full_matrices=False)
    if sizes.max(initial=0.0) <= _MOST:
        return plain
    sizes = np.minimum(sizes, 1.0)
    corner, rest = u * sizes @ vt, 1.0 - np.sqrt(1.0 - sizes**2)
    start = np.block([[corner, np.eye(d) - u * rest @ u.T], [np.eye(k) - vt.T * rest @ vt, -corner.T]])
    padded = np.pad(left, ((0, 0), (0, k))), np.pad(right, ((0, 0), (0, d)))
    return _MOST * scaled_procrustes(*padded, target, start)[:d, :k]


def joined(model: CrossAssetModel, commodities: Mapping[str, Commodity], asked: Correlations) -> CrossAssetModel:
    """`model`, which has none yet, with each commodity in turn. In `asked` one driver stands for a whole curve."""
    for name, commodity in sorted(commodities.items()):
        before, aims = model.correlations, _aims(model, name, commodity, asked)
        known, own = len(before.drivers), [(kind, name) for kind in commodity.drivers]
        matrix = np.eye(known + len(own))
        matrix[:known, :known] = before.matrix
        if any(aim.wanted.any() for aim in aims):
            root = lower_root(before.matrix)
            left = np.vstack([aim.directions @ root / np.sqrt(len(aim.wanted)) for aim in aims])
            target = np.vstack([aim.wanted / np.sqrt(len(aim.wanted)) for aim in aims])
            block = root @ cross_loadings(left, commodity.directions(_YEARS_LEFT), target)
            block[np.abs(block) < 1e-14] = 0.0
            factors = slice(known, known + commodity.factors)
            matrix[:known, factors], matrix[factors, :known] = block, block.T
        correlations = Correlations((*before.drivers, *own), matrix)
        model = replace(model, correlations=correlations, commodities={**model.commodities, name: commodity})
    return model


def achieved(model: CrossAssetModel, name: str, asked: Correlations) -> dict[Driver, float]:
    """What the rotation made of each correlation of a commodity with an earlier model: it plus the mean miss."""
    commodity, drivers = model.commodities[name], model.correlations.drivers
    first = drivers.index((COMMODITY, name))
    block = model.correlations.matrix[:, first : first + commodity.factors] @ commodity.directions(_YEARS_LEFT).T
    return {
        aim.driver: asked.between(aim.driver, drivers[first]) + float((aim.directions @ block - aim.wanted).mean())
        for aim in _aims(model, name, commodity, asked)
        if drivers.index(aim.driver) < first
    }


def _aims(model: CrossAssetModel, title: str, commodity: Commodity, asked: Correlations) -> list[Aim]:
    """A rate or a price has the same correlation with every contract. Another commodity's contracts have it with
    those of the same expiry, and less with the others, as they have among themselves.

    A variance that has none is left to what it gets through its own price.
    """
    drivers, aims = model.correlations.drivers, []
    for driver in drivers:
        (kind, name), shape = driver, np.ones((1, len(_YEARS_LEFT)))
        value = asked.between(driver, (COMMODITY, title))
        if kind == COMMODITY:
            other = model.commodities[name]
            kinds, own = other.drivers[: other.factors], other.directions(_YEARS_LEFT)
            mine, shared = commodity.directions(_YEARS_LEFT), min(other.factors, commodity.factors)
            shape = own[:, :shared] @ mine[:, :shared].T
            shape /= np.diag(shape).mean()
        elif kind == "rates" and isinstance(lmm := model.rates[name], SlvLmm):
            kinds, own = lmm_drivers(lmm.loadings.shape[2], False), _forwards(lmm, int(commodity.expiries[-1]))
        elif kind in ("rates", "fx") or value:
            kinds, own = (kind,), np.ones((1, 1))
        else:
            continue
        directions = np.zeros((len(own), len(drivers)))
        directions[:, [drivers.index((each, name)) for each in kinds]] = own
        wanted = value * np.broadcast_to(shape, (len(own), len(_YEARS_LEFT)))
        aims += [Aim(driver, directions, wanted)] * bool(len(own))
    return aims


def _forwards(lmm: SlvLmm, last_day: int) -> Floats:
    """(n, factors) directions of some forwards in some periods, up to `last_day`."""
    count = min(int(np.searchsorted(lmm.tenor_days, last_day)), len(lmm.scales))
    chosen = np.unique(np.linspace(0, count - 1, _FORWARDS).astype(np.int64))
    loadings = lmm.loadings[np.ix_(chosen, chosen)][np.triu_indices(len(chosen))]
    sizes = np.linalg.norm(loadings, axis=1)
    return loadings[sizes > 0.0] / sizes[sizes > 0.0, None]
