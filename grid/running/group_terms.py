"""A group's agreements and the weights of its adjustments, as the arrays that workers take."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from engine.capital.on_paths import CapitalTerms
from engine.measures.adjustments import COLVA, CVA, DVA, FBA, FCA, KVA, MVA, CapitalOnEpe, date_weights, losses
from engine.measures.charges import ChargeTerms
from engine.netting.accounts import Accounts
from engine.netting.collateral import Agreements
from engine.netting.initial_margin import InitialMargins
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.trades.cash_flows import CashFlows
from grid.conventions.days import to_day
from grid.inputs.agreements import Agreement, InitialMargin
from grid.inputs.xva_settings import SA_CCR
from grid.job import Job
from grid.running.plan import Selection
from grid.running.valuation import Holdings
from grid.scenario import Scenario

_LEAST_MARGIN_DAYS, _LARGE_SET_DAYS, _LARGE_SET = 10, 20, 5000  # business days, and trades (CRE52.50 and 51)


def holdings_of(job: Job, scenario: Scenario, group: Selection, flows: CashFlows | None = None) -> Holdings:
    """`flows` are the group's, for a job without them."""
    accounts, deals = accounts_of(job, group), job.book.deals
    return Holdings(
        flows or job.book.flows.of_trades(group.trades),
        group.positions,
        group.pool_of_trade,
        job.book.horizon,
        accounts,
        charge_terms(job, scenario, group),
        capital_terms(job, scenario, group, accounts.agreements),
        scenario.real_world,
        job.settings.simulation.seed,
        [(place, deals[trade]) for place, trade in enumerate(group.trades.tolist()) if trade in deals] if deals else [],
    )


def accounts_of(job: Job, group: Selection) -> Accounts:
    sets, base = np.array(group.sets)[group.structure.set_of_unit], job.settings.base_currency
    own, maturity = [job.netting_sets[i].agreement for i in sets], job.maturities[sets]
    # A set without a future flow does not bring its collateral's currency into the models.
    held_in = [
        each.currency if each and each.currency and end else base for each, end in zip(own, maturity, strict=True)
    ]
    currencies = [base, *sorted({*held_in} - {base})]

    def column(term: Callable[[Agreement], float], otherwise: float) -> Floats:
        return np.array([term(each) if each else otherwise for each in own], np.float64)

    agreements = Agreements(
        np.array([each is not None for each in own]),
        job.netting.period_of_set[sets],
        column(lambda each: each.thresholds[0], math.inf),
        column(lambda each: each.thresholds[1], math.inf),
        column(lambda each: each.minimum_transfer, 0.0),
        column(lambda each: each.independent_amount, 0.0),
        column(lambda each: math.nan if each.held is None else each.held - each.independent_amount, math.nan),
        np.array([currencies.index(name) for name in held_in]),
        column(lambda each: each.flows_paid, True) == 0.0,
        maturity,
    )
    return Accounts(job.netting.timeline, group.structure, currencies, agreements, _initial(job, own, agreements))


def _initial(job: Job, own: list[Agreement | None], agreements: Agreements) -> InitialMargins | None:
    if not any(any(side) for each in own if each for side in each.initial):
        return None
    timeline, days = job.netting.timeline, to_day(job.settings.as_of) + job.date_days
    sides = [[each.initial[side] if each else InitialMargin(None, (), False) for each in own] for side in range(2)]
    return InitialMargins(
        np.array([[_scheduled(each, days) for each in side] for side in sides]) * agreements.is_running(timeline),
        np.array([[each.is_dynamic for each in side] for side in sides]),
        np.array([[math.nan if each.today is None else each.today for each in side] for side in sides]),
    )


def _scheduled(margin: InitialMargin, days: Ints) -> Floats:
    amounts = np.array([0.0 if margin.is_dynamic else margin.today or 0.0, *(amount for _, amount in margin.schedule)])
    return amounts[np.searchsorted([day for day, _ in margin.schedule], days, side="right")]


def charge_terms(job: Job, scenario: Scenario, group: Selection) -> ChargeTerms:
    parties = [job.settings.parties(job.netting_sets[i].counterparty) for i in group.sets]
    wrong_ways = {name: own for each in parties for name in each if name and (own := scenario.wrong_ways.get(name))}
    moving = {name: number for number, name in enumerate(name for name, each in wrong_ways.items() if each.moves)}
    hazard_of_set = np.array([[moving.get(name or "", -1) for name in each] for each in parties]).T
    # A counterparty whose default moves FX rates has a group to itself.
    defaulters = {measure: wrong_ways.get(name or "") for measure, name in zip((CVA, DVA), parties[0], strict=True)}
    weights = adjustment_weights(job, scenario, group)
    return ChargeTerms(
        weights,
        job.settings.xva.first_to_default,
        [wrong_ways[name] for name in moving],
        hazard_of_set[:, group.structure.set_of_unit],
        {measure: each for measure, each in defaulters.items() if each and each.jumps and measure in weights},
    )


def adjustment_weights(job: Job, scenario: Scenario, group: Selection) -> dict[str, Floats]:
    """(sets, dates) of each adjustment that is asked for. Running costs stop at the counterparty's default."""
    settings, days, xva = job.settings, job.date_days, job.settings.xva

    @cache
    def survival(name: str | None) -> Floats:
        return scenario.credit[name].survival(days) if name else np.ones(len(days))

    def of_set(measure: str, number: int) -> Floats:
        other, own = settings.parties(job.netting_sets[number].counterparty)
        alive = survival(own if xva.first_to_default and measure != DVA else None)
        alive = alive * survival(None if measure == CVA or (measure == DVA and not xva.first_to_default) else other)
        by_period = _by_period(job, scenario, measure, number, other or "", own or "")
        return date_weights(by_period, alive, trapezoid=xva.integration == "trapezoid")

    return {measure: np.array([of_set(measure, number) for number in group.sets]) for measure in settings.measures}


def _by_period(job: Job, scenario: Scenario, measure: str, number: int, other: str, own: str) -> Floats:
    """(dates - 1,) what a unit of the profile is charged over each period."""
    days, market, agreement = job.date_days, scenario.market, job.netting_sets[number].agreement
    years = np.diff(days) / DAYS_PER_YEAR
    if measure in (CVA, DVA):
        return losses(scenario.credit[other if measure == CVA else own], days)
    if measure in (FCA, FBA, MVA):
        funding = scenario.funding[own]
        return -np.diff((funding.lending if measure == FBA else funding.borrowing).log(days))
    if measure == COLVA:
        if agreement and agreement.index and agreement.currency and job.maturities[number]:
            basis = market.discount[agreement.currency].log(days) - market.projection[agreement.index].log(days)
            return agreement.spread * years + np.diff(basis)
        return (agreement.spread if agreement else 0.0) * years
    capital = job.settings.capital_terms
    assert capital
    return capital.cost * capital.ratio * risk_weight(job, number) * years


def capital_on_epe(job: Job, scenario: Scenario, sets: Sequence[int]) -> CapitalOnEpe | None:
    """If that is what KVA charges for."""
    capital, days = job.settings.capital_terms, job.date_days
    if KVA not in job.settings.measures or capital is None or capital.method == SA_CCR:
        return None
    discount = scenario.market.discount[job.settings.base_currency](days)
    return CapitalOnEpe(capital.alpha * discount, days, job.maturities[list(sets)])


def risk_weight(job: Job, number: int) -> float:
    assert job.settings.capital_terms
    given = job.netting_sets[number].risk_weight
    return job.settings.capital_terms.risk_weight if given is None else given


def capital_terms(job: Job, scenario: Scenario, group: Selection, agreements: Agreements) -> CapitalTerms | None:
    """A set whose counterparty never posts counts as unmargined."""
    if (capital := job.settings.capital_terms) is None:
        return None
    assert scenario.supervisory
    sets = np.array(group.sets)[group.structure.set_of_unit]
    own = [each.period.business_days if (each := job.netting_sets[i].agreement) else 0 for i in sets]
    trades = np.bincount(group.structure.unit_of_pool[group.pool_of_trade], minlength=len(sets))
    days = np.maximum(own, np.where(trades > _LARGE_SET, _LARGE_SET_DAYS, _LEAST_MARGIN_DAYS))
    is_called = np.isfinite(agreements.threshold)
    return CapitalTerms(
        scenario.supervisory.of_trades(group.trades).ending_by(job.book.break_days[group.trades]),
        np.where(is_called, days, 0.0),
        np.where(is_called, agreements.threshold + agreements.minimum_transfer, 0.0),
        capital.alpha,
        on_paths=KVA in job.settings.measures and capital.method == SA_CCR,
    )
