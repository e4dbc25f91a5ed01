"""What the types of model share in taking their parameters from a stored calibration."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor
from engine.numerics.arrays import Floats, Ints
from grid.faults import Refusal
from grid.inputs.quotes import Quote
from grid.models.recipe import Context, Fit, ModelSettings, Recipe, Stored


@dataclass(frozen=True)
class Reused:
    """The recipe of a stored model. It is compared with the quotes that `replaced` would have fitted, if any."""

    stored: Fit
    replaced: Recipe | None
    knots: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def basket(self) -> Sequence[Quote]:
        return self.replaced.basket if self.replaced else ()

    @property
    def needs(self) -> Set[str]:
        return self.replaced.needs if self.replaced else frozenset()

    def fit(self, known: CrossAssetModel) -> Fit:
        return self.stored

    def fitted(self, model: CrossAssetModel) -> Floats:
        return self.replaced.fitted(model) if self.replaced else np.zeros(0)


def to_reuse(context: Context, group: str, name: str) -> Stored | None:
    stored = context.stored.get((group, name))
    return stored if stored and stored.reuse else None


def aged_factor(stored: Stored) -> Factor:
    """Each piece of volatility stays on its calendar dates, and those that have passed are dropped."""
    knots = np.array(stored.parameters["knot_days"], np.int64) - stored.age
    passed, volatilities = int((knots <= 0).sum()), np.array(stored.parameters["volatilities"], np.float64)
    return Factor(float(stored.parameters.get("mean_reversion", 0.0)), knots[passed:], volatilities[passed:])


def check_held(settings: ModelSettings, stored: Mapping[str, Any]) -> None:
    """Refuse the keys of a section that contradict the stored parameters."""
    volatilities = sorted({*stored.get("volatilities", ())})
    known = {"volatility": volatilities[0] if len(volatilities) == 1 else "a term structure", **stored}
    for key, value in settings.model_dump(exclude_unset=True, exclude_none=True).items():
        if known.get(key, value) != value:
            cause = f"has {key} = {value!r}, but the reused calibration has {known[key]}"
            raise Refusal(cause, "remove the key, or calibrate again")
