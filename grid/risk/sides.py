"""The market and the models on one side of a difference."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.calibration.dials import Dials
from engine.commodities.model import COMMODITY
from engine.measures.adjustments import COLVA, KVA
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats
from engine.risk.pillars import Pillars
from grid.faults import Findings, Refusal
from grid.inputs.quotes import out_of_range
from grid.inputs.settings import BASE_SCENARIO
from grid.job import Job
from grid.models.recipe import Fit, Tunable
from grid.models.registry import ModelKey
from grid.risk.directions import Direction
from grid.running.calibration import Calibration
from grid.scenario import Scenario
from grid.trades.supervisory import supervisory_positions

RATES, FX, CORRELATION, SMILE, SURVIVAL, WEIGHTS = "rates", "fx", "correlation", "smile", "survival", "weights"
# A kind of `Pillars`, SMILE, SURVIVAL, RATES, FX or COMMODITY with a name; CORRELATION with two; or WEIGHTS.
Part = tuple[str, ...]


@dataclass(frozen=True)
class Side:
    scenario: Scenario
    model: CrossAssetModel

    @cached_property
    def pillars(self) -> Pillars:
        return Pillars(self.scenario.market)


class Mover:
    """Makes sides from the base scenario's calibration. Its fitted parameters stay, unless their dials are turned."""

    def __init__(self, job: Job, calibration: Calibration) -> None:
        assert job.risk
        self._job, self._request, self._fits = job, job.risk, calibration.fits
        self._builder = replace(job.risk.builder, bootstraps={})
        self.base, recipes = Side(calibration.scenario, calibration.model()), calibration.scenario.recipes
        self.dials: dict[ModelKey, Dials] = {
            key: dials
            for key, fit in self._fits.items()
            if isinstance(recipe := recipes[key], Tunable) and (dials := recipe.dials(fit.model))
        }
        self.scenario(Direction("", "", [], 0.0), 0.0)  # whose curves the others follow

    def scenario(self, direction: Direction, size: float) -> Scenario:
        """Raises `Refusal` if the moved quotes make no market."""
        builder, findings, values = self._builder, Findings(), direction.values(size)
        moved = {quote.row: quote._replace(value=value) for quote, value in values.items()}
        for refusal in filter(None, map(out_of_range, moved.values())):
            raise refusal
        listed = [moved.get(quote.row, quote) for quote in self._request.quotes.quotes]
        quotes = replace(self._request.quotes, quotes=listed, findings=findings, scenario=BASE_SCENARIO)
        job_file = replace(builder.job_file, findings=findings)
        stored = builder.stored and replace(builder.stored, job_file=job_file)
        scenario = replace(builder, job_file=job_file, stored=stored).build(quotes, self.base.scenario)
        for fault in findings.faults:
            raise Refusal(fault.cause.replace(f"under scenario {BASE_SCENARIO!r}, ", ""), fault.fix)
        return scenario

    def side(self, scenario: Scenario, turns: Mapping[ModelKey, Floats] | None = None) -> Side:
        """A model that is not fitted is made afresh, since it may rest on the curves or the correlations."""
        calibration = Calibration(self._job, scenario)
        for key, fit in self._fits.items():
            if key not in self.dials:
                calibration.fits[key] = scenario.recipes[key].fit(calibration.known())
            elif turns and key in turns:
                calibration.fits[key] = Fit(self.dials[key].turned(turns[key]), "", {})
            else:
                calibration.fits[key] = fit
        return Side(scenario, calibration.model())

    def to_value_on(self, side: Side) -> Side:
        """With what the capital charge needs."""
        job, terms = self._job, self._request.supervisory
        if terms is None or KVA not in job.settings.measures or side.scenario.supervisory:
            return side
        positions = supervisory_positions(terms, job.book, side.scenario.market, job.settings.base_currency)
        return replace(side, scenario=replace(side.scenario, supervisory=positions))

    def moved_parts(self, side: Side) -> frozenset[Part]:
        return frozenset(self._moved_parts(side))

    def _moved_parts(self, side: Side) -> Iterator[Part]:
        (scenario, model), (base, usual) = ((each.scenario, each.model) for each in (side, self.base))
        yield from (curves := side.pillars.differing(self.base.pillars))
        yield from (
            (SMILE, name) for name, own in base.market.smiles.items() if own != scenario.market.smiles.get(name)
        )
        for group in (RATES, FX):
            own, other = getattr(model, group), getattr(usual, group)
            yield from ((group, name) for name in own if not _is_same(own[name], other[name]))
        for name, commodity in model.commodities.items():
            futures = scenario.market.futures[name], base.market.futures[name]
            if not (_is_same(commodity, usual.commodities[name]) and _is_same(*futures)):
                yield COMMODITY, name
        drivers, change = model.correlations.drivers, np.abs(model.correlations.matrix - usual.correlations.matrix)
        yield from ((CORRELATION, drivers[i][1], drivers[j][1]) for i, j in np.argwhere(change > 1e-13))
        credit = [name for name, own in scenario.credit.items() if not _is_same(own, base.credit[name])]
        for name in base.wrong_ways.keys() & credit:
            if not _is_same(scenario.credit[name].survival, base.credit[name].survival):
                yield SURVIVAL, name
        funding = (pair for name, own in scenario.funding.items() for pair in zip(own, base.funding[name], strict=True))
        if credit or not all(_is_same(*pair) for pair in funding) or (curves and COLVA in self._job.settings.measures):
            yield (WEIGHTS,)


def _is_same(one: Any, other: Any) -> bool:
    if one is not other and is_dataclass(one):
        return all(_is_same(getattr(one, each.name), getattr(other, each.name)) for each in fields(one))
    return one is other or np.array_equal(one, other)
