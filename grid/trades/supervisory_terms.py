"""What SA-CCR needs of trades' terms, read from their parts before any market is known."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.capital.positions import (
    BASIS_FACTOR,
    EQUITY_INDEX,
    FX_FACTOR,
    RATES,
    RATES_FACTOR,
    SINGLE_NAME,
    SPREAD,
    STEP,
    Entity,
)
from engine.trades.cash_flows import CERTAIN, UNDERLYING, CashFlows, currency_code
from engine.trades.options import FxOption, Swaption
from grid.inputs.commodity_settings import CommodityTerms
from grid.inputs.fixings import Fixings
from grid.inputs.settings import Equity
from grid.inputs.trades import Trade
from grid.trades.legs import Leg, Part, Payment
from grid.trades.resolve import resolve

# Kinds of row. An FX position has a row for each leg, one after the other, until the base currency picks one.
# Whether a lone payment is a rate or an FX position depends on the base currency too. UNITS are of an asset.
RATE, SWAPTION, FIRST_LEG, SECOND_LEG, ONLY_LEG, PAYMENT, UNITS = range(7)
TOUCH_DIGITALS = 2.0  # by reflection, a barrier is touched about twice as often as the rate ends beyond it
_SENIORITY = {name: rank for rank, name in enumerate(("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF"), -7)}
_SENIORITY["JPY"] = 1


class _Row(NamedTuple):
    """As `engine.capital.positions.POSITION`, with the notional in its own currency."""

    kind: int
    hedging_set: str
    currency: str
    notional: float
    sign: float
    start: int
    end: int
    factor: float
    side: float = 0.0
    expiry: int = 0
    strike: float = 1.0
    other_barrier: float = math.nan  # of a double touch, which counts at the nearer one
    payout: float = 0.0  # of a digital, in `payout_currency`
    payout_currency: str = ""
    delivers: bool = False
    asset_class: int = RATES  # as the next two, of UNITS alone
    volatility: float = 0.0
    correlation: float = 0.0
    steps: Sequence[tuple[int, float]] = ()


_COLUMNS = _Row._fields[:-1]
_TERM = np.dtype(
    [("trade", "i4")]
    + [(name, {float: "f8", bool: "?", str: "i8"}.get(_Row.__annotations__[name], "i4")) for name in _COLUMNS]
)


@dataclass(frozen=True)
class SupervisoryTerms:
    """Caplets and commodity trades are not here: they are read from the book."""

    table: NDArray[Any]  # (n,) the trade and the columns of `_Row`, with names as numbers, in order of trade
    hedging_sets: Sequence[str]
    steps: NDArray[Any]  # of STEP
    annuities: CashFlows  # the fixed legs under swaptions, at a rate of 1
    commodities: Mapping[str, CommodityTerms]


def supervisory_terms(
    trades: Sequence[Trade],
    as_of: int,
    equities: Mapping[str, Equity] | None = None,
    commodities: Mapping[str, CommodityTerms] | None = None,
) -> SupervisoryTerms:
    entities = {name: EQUITY_INDEX if each.is_index else SINGLE_NAME for name, each in (equities or {}).items()}
    records: list[tuple[Any, ...]] = []
    sets, steps, codes = dict[str, int](), list[tuple[int, int, float]](), {"": 0}
    for number, trade in enumerate(trades):
        for row in _rows(trade.parts, as_of, entities):
            for name in (row.currency, row.payout_currency):
                if name not in codes:
                    codes[name] = currency_code(name)
            steps += [(len(records), day, change) for day, change in row.steps]
            numbered = row._asdict() | {
                "hedging_set": sets.setdefault(row.hedging_set, len(sets)),
                "currency": codes[row.currency],
                "payout_currency": codes[row.payout_currency],
            }
            records.append((number, *(numbered[column] for column in _COLUMNS)))
    annuities = resolve((_annuity(trade.parts) for trade in trades), as_of, Fixings({})).flows
    return SupervisoryTerms(np.array(records, _TERM), list(sets), np.array(steps, STEP), annuities, commodities or {})


def market_order(*currencies: str) -> list[str]:
    """As the market quotes the pair. One order for all its trades lets them net, and fixes their options' deltas."""
    return sorted(currencies, key=lambda name: (_SENIORITY.get(name, 0), name))


def _rows(parts: Sequence[Part], as_of: int, entities: Mapping[str, Entity]) -> Iterator[_Row]:
    options = [part for part in parts if isinstance(part, FxOption)]
    for option in options:
        entity = entities.get(option.first)
        if not option.side:
            yield from _touch(option, entity)
        elif not any(_knocks_in_with(option, plain) for plain in options):
            yield from _option(option, entity, option.side, option.strike, 1.0)
    payments = [part for part in parts if isinstance(part, Payment) and part.amount]
    if delivered := [each for each in payments if each.currency in entities]:
        yield from (_units(each.currency, entities[each.currency], each.amount, each.day - as_of) for each in delivered)
    elif all(option.side for option in options):  # or the payment is a one-touch's own
        yield from _payments(payments, as_of)
    legs = [part for part in parts if isinstance(part, Leg)]
    if certain := [leg for leg in legs if leg.style.role == CERTAIN]:
        yield from _legs(certain, as_of)
    for swaption in (part for part in parts if isinstance(part, Swaption)):
        yield _swaption(swaption, [leg for leg in legs if leg.style.role == UNDERLYING], as_of)


def _on_leg(kind: int, hedging_set: str, factor: float, leg: Leg, sign: float, as_of: int) -> _Row:
    steps, before = [], leg.notional
    for day, notional in leg.notional_steps:
        steps.append((day - as_of, (notional - before) / leg.notional))
        before = notional
    start, end = max(leg.start, leg.first_start) - as_of, leg.end - as_of
    sign = math.copysign(1.0, sign)
    return _Row(kind, hedging_set, leg.style.currency, abs(leg.notional), sign, start, end, factor, steps=steps)


def _legs(legs: Sequence[Leg], as_of: int) -> Iterator[_Row]:
    by_currency = {leg.style.currency: leg for leg in legs}
    floating = sorted((leg for leg in legs if leg.style.floats_on), key=_index_name)
    if len(legs) == len(by_currency) == 2:
        pair = market_order(*by_currency)
        # A leg that resets is worth what the other is, whatever its own notional began as.
        constant = [by_currency[name] for name in pair if not by_currency[name].style.resets_from]
        for kind, leg in zip((FIRST_LEG, SECOND_LEG) if len(constant) == 2 else (ONLY_LEG,), constant, strict=True):
            yield _on_leg(kind, "".join(pair), FX_FACTOR, leg, by_currency[pair[0]].notional, as_of)
    elif len(floating) == 2 and len(by_currency) == 1:
        yield _on_leg(
            RATE, ":".join(map(_index_name, floating)), BASIS_FACTOR, floating[0], floating[0].notional, as_of
        )
    else:
        for leg in floating or legs:
            yield _on_leg(RATE, leg.style.currency, RATES_FACTOR, leg, leg.notional * (1 if floating else -1), as_of)


def _index_name(leg: Leg) -> str:
    return leg.style.floats_on.name if leg.style.floats_on else ""


def _swaption(option: Swaption, underlying: Sequence[Leg], as_of: int) -> _Row:
    fixed, floating = sorted(underlying, key=_index_name)
    swap = _on_leg(SWAPTION, option.currency, RATES_FACTOR, floating, floating.notional, as_of)
    strike = fixed.rate - floating.rate
    return swap._replace(
        notional=swap.notional * abs(option.quantity),
        start=max(swap.start, int(option.exercise_days[0])),
        end=option.until or swap.end,
        sign=math.copysign(1.0, option.quantity),
        side=swap.sign,
        expiry=option.end,
        strike=strike,
        delivers=option.physical,
    )


def _annuity(parts: Sequence[Part]) -> list[Leg]:
    legs = (part for part in parts if isinstance(part, Leg) and part.style.role == UNDERLYING)
    return [leg._replace(rate=1.0) for leg in legs if leg.style.floats_on is None]


def _payments(payments: Sequence[Payment], as_of: int) -> Iterator[_Row]:
    by_day: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for payment in payments:
        by_day[payment.day - as_of][payment.fx_currency or payment.currency] += payment.amount
    for day, amounts in by_day.items():
        names = market_order(*amounts)
        if len(names) == 2 and amounts[names[0]] * amounts[names[1]] < 0.0:
            sign = math.copysign(1.0, amounts[names[0]])
            for kind, name in zip((FIRST_LEG, SECOND_LEG), names, strict=True):
                yield _Row(kind, "".join(names), name, abs(amounts[name]), sign, 0, day, FX_FACTOR)
        else:
            for name, amount in amounts.items():  # a bond: whoever receives it loses when rates rise
                yield _Row(PAYMENT, name, name, abs(amount), -math.copysign(1.0, amount), 0, day, RATES_FACTOR)


def _knocks_in_with(option: FxOption, plain: FxOption) -> bool:
    """Whether `option` is the knock-out that is taken off `plain` to leave a knock-in."""
    opposed = (option.quantity, option.side, option.strike) == (-plain.quantity, plain.side, plain.strike)
    return opposed and option.has_barrier and not plain.has_barrier


def _units(name: str, entity: Entity, units: float, end: int) -> _Row:
    row = _Row(UNITS, name, name, abs(units), math.copysign(1.0, units), 0, end, entity.factor)
    return row._replace(**entity._asdict())


def _option(
    option: FxOption, entity: Entity | None, side: float, strike: float, count: float, other_barrier: float = math.nan
) -> Iterator[_Row]:
    """`count` options of the given side and strike, restated in the market's order of the pair."""
    pair, size = market_order(*option.currencies), abs(option.quantity)
    first = count * size / (2.0 * SPREAD * strike) if option.digital else count * size
    if entity:
        yield _units(option.first, entity, math.copysign(first, option.quantity), option.end)._replace(
            side=side,
            expiry=option.end,
            strike=strike,
            other_barrier=other_barrier,
            payout=size * option.digital,
            payout_currency=option.second,
        )
        return
    amounts = {option.first: first, option.second: first * strike}
    if pair[0] != option.first:
        side, strike, other_barrier = -side, 1.0 / strike, 1.0 / other_barrier
    sign, payout = math.copysign(1.0, option.quantity), size * option.digital
    for kind, name in zip((FIRST_LEG, SECOND_LEG), pair, strict=True):
        linear = kind, "".join(pair), name, amounts[name], sign, 0, option.end, FX_FACTOR
        yield _Row(*linear, side, option.end, strike, other_barrier, payout, option.second)


def _touch(option: FxOption, entity: Entity | None) -> Iterator[_Row]:
    """A no-touch as digitals that pay on the near side of a barrier."""
    lower, upper = option.lower or math.nan, option.upper if option.upper < math.inf else math.nan
    for side, barrier, other in ((1.0, lower, upper), (-1.0, upper, lower)):
        if not math.isnan(barrier):
            yield from _option(option, entity, side, barrier, TOUCH_DIGITALS, other)
