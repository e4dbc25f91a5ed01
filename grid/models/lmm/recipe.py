"""The recipe of an SLV-LMM, whether it is fitted, given or stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.calibration.dials import Dials
from engine.calibration.lmm.buckets import bucket_dials
from engine.calibration.lmm.shape import Shape
from engine.calibration.lmm.stages import Fitting
from engine.calibration.lmm.targets import Targets
from engine.models.cross_asset import CrossAssetModel
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import Floats, Ints
from grid.inputs.quotes import Quote
from grid.models.lmm.parameters import plain_values
from grid.models.lmm.tenor import Anchoring
from grid.models.recipe import Fit, basket_misses


@dataclass(frozen=True)
class LmmRecipe:
    """A `Staged` recipe."""

    currency: str
    knots: Ints  # the tenor days
    scales: Floats
    basket: Sequence[Quote]
    targets: Targets | None  # None for an empty basket
    source: Shape | Fitting
    record: Mapping[str, Any]  # the stored parameters that are not the shape's
    anchoring: Anchoring | None = None
    needs: frozenset[str] = frozenset()

    def pieces(self) -> list[Callable[[], Any]]:
        return self.source.pieces() if isinstance(self.source, Fitting) else []

    def after(self, results: Sequence[Any]) -> "LmmRecipe":
        assert isinstance(self.source, Fitting)
        return replace(self, source=self.source.after(results))

    def fit(self, known: CrossAssetModel) -> Fit:
        shape = self.source.finish() if isinstance(self.source, Fitting) else self.source
        model = shape.model(self.knots, self.scales)
        model = self.anchoring.applied_to(model) if self.anchoring else model
        alive = np.triu_indices(len(self.scales))
        loadings, warnings = model.loadings[alive], []
        method = f" ({self.record['calibration'].replace('_', '-')})" if self.record["fitted"] else ""
        description = (
            f"SLV-LMM{method}, {len(self.scales)} forwards of {self.record['period']}, factors {shape.factors}, "
            f"volatility {_range(np.linalg.norm(loadings, axis=1), '.1%')}, skew {_range(model.skews[alive], '.2f')}, "
            f"shift {self.record['shift']:.2%}, vol of variance {shape.vol_of_variance:.2f}"
        )
        if loadings[:, 0].min() < 0.0:
            warnings.append(
                "moves some forwards against the level of rates, because neighbouring quotes differ so much. "
                "Check the quotes."
            )
        return Fit(model, description, {"type": "slv_lmm", **self.record, **plain_values(shape)}, warnings)

    def fitted(self, model: CrossAssetModel) -> Floats:
        own, targets = model.market_models[self.currency], self.targets
        return np.append(targets.implied(own), targets.spreads.implied(own)) if targets else np.zeros(0)

    def dials(self, fitted: SlvLmm) -> Dials | None:
        is_fitted = isinstance(self.source, Fitting)
        return bucket_dials(fitted, self.targets, {*self.record["fitted"]}) if is_fitted and self.targets else None

    misses = staticmethod(basket_misses)


def _range(values: Floats, style: str) -> str:
    return " to ".join(dict.fromkeys(format(value, style) for value in (values.min(), values.max())))
