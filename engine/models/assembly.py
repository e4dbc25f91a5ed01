"""Puts models together, making their correlations valid where Heston's own have made them not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.models.cross_asset import Correlations, CrossAssetModel, PriceModel
from engine.models.heston import Heston
from engine.models.rates import RatesModel
from engine.numerics.correlation import nearest_correlation
from engine.numerics.roots import bisect


def with_own_correlations(correlations: Correlations, rhos: Mapping[str, float]) -> Correlations:
    """With each currency's correlation between its FX rate and its variance."""
    for currency, rho in rhos.items():
        correlations = correlations.with_entry(("fx", currency), ("variance", currency), rho)
    return correlations


def completed(correlations: Correlations) -> Correlations:
    """A variance that moves with its own FX rate cannot always be independent of all that the rate moves with.

    If so, its correlations that are 0 move, no further than they must, towards those that it has through that rate.
    """
    matrix, drivers = correlations.matrix, correlations.drivers
    if not len(matrix) or np.linalg.eigvalsh(matrix)[0] > -1e-13:
        return correlations
    via = [drivers.index(("fx", name)) if kind == "variance" else i for i, (kind, name) in enumerate(drivers)]
    own = matrix[np.arange(len(via)), via]
    step = np.where(matrix == 0.0, np.outer(own, own) * matrix[np.ix_(via, via)], 0.0)
    part = bisect(lambda part: np.linalg.eigvalsh(matrix + part * step)[:1], np.zeros(1), np.ones(1), 30)
    return Correlations(drivers, matrix + min(part[0] + 1e-6, 1.0) * step) if step.any() else correlations


def assemble(
    base: str, rates: Mapping[str, RatesModel], fx: Mapping[str, PriceModel], correlations: Correlations
) -> CrossAssetModel:
    """The model of the base currency and those in `fx`."""
    wanted = asked_correlations(base, fx, correlations)
    valid = Correlations(wanted.drivers, nearest_correlation(completed(wanted).matrix))
    settled = {
        name: replace(model, rho=valid.between(("fx", name), ("variance", name)))
        if isinstance(model, Heston)
        else model
        for name, model in fx.items()
    }
    return CrossAssetModel(base, rates, settled, valid)


def asked_correlations(base: str, fx: Mapping[str, PriceModel], correlations: Correlations) -> Correlations:
    present = correlations.among([driver for driver in correlations.drivers if driver[1] == base or driver[1] in fx])
    return with_own_correlations(present, {name: model.rho for name, model in fx.items() if isinstance(model, Heston)})
