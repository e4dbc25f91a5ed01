"""FX and equity volatility quotes, as desks give them, turned into volatilities at strikes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.calibration.fx_smile import Smile
from engine.market.curves import Market
from engine.market.fx_deltas import DeltaConvention
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.numerics.black import black
from grid.conventions.days import day_of
from grid.inputs import cells
from grid.inputs.quotes import Quote, Quotes, Strike
from grid.inputs.settings import FxQuoting
from grid.market.curves import NoCurve

# A pair's premium is paid in whichever of its currencies comes first here; JPY is last of all.
_PREMIUM_ORDER = ("USD", "EUR", "GBP", "AUD", "NZD", "CAD", "CHF")
_SPOT_DELTA = {*_PREMIUM_ORDER, "JPY", "NOK", "SEK", "DKK"}  # a pair with any other currency has forward deltas
_AT_THE_MONEY = Strike("ATM", 0.0)
_PRICED, _PLAUSIBLE = 3.5, 6.0  # deviations from the forward, within which a strike has a price to fit, or is no slip
_ROUNDING = 5e-5  # of a quoted volatility: an arbitrage that this explains is none


@dataclass(frozen=True)
class QuotedSmile:
    basket: Sequence[Quote]
    smile: Smile
    sensitivities: Floats  # (quotes, points) of each quote to the smile's volatilities

    def quotes_at(self, volatilities: Floats) -> Floats:
        """What would be quoted if the smile's strikes had these volatilities."""
        return np.array([quote.value for quote in self.basket]) + self.sensitivities @ (
            volatilities - self.smile.volatilities
        )


@dataclass(frozen=True)
class _Point:
    expiry: int
    strike: float  # over the forward
    volatility: float
    quote: Quote


def pair_quotes(quotes: Quotes, one: str, other: str) -> list[Quote]:
    """The volatility quotes of a pair in either direction."""
    return quotes.named(one + other, "fx_vol") + quotes.named(other + one, "fx_vol")


def price_quotes(quotes: Quotes, name: str, against: str, group: str) -> list[Quote]:
    """The volatility quotes that the model of a currency or an equity is fitted to."""
    return quotes.named(name, "equity_vol") if group == "equity" else pair_quotes(quotes, name, against)


def read_smile(
    basket: Sequence[Quote], pair: tuple[str, str], quotes: Quotes, as_of: int, market: Market, rules: FxQuoting
) -> QuotedSmile:
    """From quotes of one pair. Raises `NoCurve`, after a fault, if they make no smile."""
    faults, (first, second) = len(quotes.findings.faults), pair
    if not {first, second} <= market.discount.keys() & market.spot.keys():
        raise NoCurve
    if inverse := [quote for quote in basket if quote.name != basket[0].name]:
        quotes.fault(
            inverse[0],
            f"{inverse[0]} is of the inverse of {basket[0].name} in row {basket[0].row}",
            "quote one direction",
        )
        raise NoCurve
    by_expiry: dict[int, dict[Strike, Quote]] = defaultdict(dict)
    for quote in basket:
        same = by_expiry[day_of(quote.expiry, as_of) - as_of].setdefault(quote.strike, quote)
        if same.value != quote.value:
            quotes.fault(quote, f"{quote} ends on the same day as {same} in row {same.row}", "keep one of them")
    points: list[_Point] = []
    terms: dict[Quote, dict[int, float]] = {}
    for day, quoted in sorted(by_expiry.items()):
        discounts = [float(market.discount[name](np.array([day]))[0]) for name in (first, second)]
        forward = market.spot[first] * discounts[0] / (market.spot[second] * discounts[1])
        given = _within_reach(quoted, forward, day, quotes)
        convention = _convention(first, second, rules, as_of, day, discounts[0])
        _add_points(given, day, forward, convention, rules.butterfly == "broker", quotes, points, terms)
    if not points and len(quotes.findings.faults) == faults:
        cause = f"no {basket[0].name} volatility is at a strike near the forward"
        quotes.fault(basket[0], cause, "quote strikes nearer the money, or deltas")
    if len(quotes.findings.faults) > faults:
        raise NoCurve
    sensitivities = np.array([[weights.get(i, 0.0) for i in range(len(points))] for weights in terms.values()])
    columns = (np.array([getattr(point, name) for point in points]) for name in ("expiry", "strike", "volatility"))
    if any(quote.strike != _AT_THE_MONEY for quote in basket):
        _check_arbitrage(points, quotes)
    return QuotedSmile(list(terms), Smile(first, second, *columns), sensitivities)


def _within_reach(given: Mapping[Strike, Quote], forward: float, day: int, quotes: Quotes) -> dict[Strike, Quote]:
    """Without the fixed strikes whose options are all but worthless, as a shift of the spot can make them."""
    kept = {}
    for strike, quote in given.items():
        deviation = quote.value * math.sqrt(day / DAYS_PER_YEAR)
        distance = abs(math.log(strike.level / forward)) / deviation if strike.style == "rate" else 0.0
        is_slip = distance >= _PLAUSIBLE and not 0.2 < strike.level / forward < 5.0 and quotes.scenario is None
        if distance < _PRICED or is_slip:  # a slip is kept in order to be refused
            kept[strike] = quote
        else:
            quotes.warn(f"{quote.name} volatilities over {_PRICED} standard deviations from the forward are not used.")
    return kept


def _convention(first: str, second: str, rules: FxQuoting, as_of: int, day: int, discount: float) -> DeltaConvention:
    def rank(currency: str) -> int:
        return (
            _PREMIUM_ORDER.index(currency) if currency in _PREMIUM_ORDER else len(_PREMIUM_ORDER) + (currency == "JPY")
        )

    adjusted = rank(first) < rank(second) if rules.premium_adjusted is None else rules.premium_adjusted
    short = as_of + day <= day_of(cells.period(rules.spot_delta_until), as_of)
    spot = {first, second} <= _SPOT_DELTA if rules.delta is None else rules.delta == "spot"
    return DeltaConvention(discount if short and spot else 1.0, adjusted, rules.atm == "delta_neutral")


def _add_points(
    given: Mapping[Strike, Quote],
    day: int,
    forward: float,
    convention: DeltaConvention,
    broker: bool,
    quotes: Quotes,
    points: list[_Point],
    terms: dict[Quote, dict[int, float]],
) -> None:
    """One expiry's points, and each quote as a sum of the volatilities of points."""
    root_years, lacks_centre, refused = math.sqrt(day / DAYS_PER_YEAR), False, set[Quote]()

    def add(quote: Quote, volatility: float, side: float = 0.0, source: str = "") -> int:
        strike, deviation = math.nan, volatility * root_years
        if side and volatility > 0.0:
            strike = convention.strike(quote.strike.level, side, deviation)
        elif not side:
            strike = (
                convention.at_the_money(deviation) if quote.strike == _AT_THE_MONEY else quote.strike.level / forward
            )
        if not abs(math.log(strike)) < _PLAUSIBLE * deviation and quote not in refused:
            refused.add(quote)
            where = f"at no strike near the forward {forward:.6g}" if volatility > 0.0 else "in a wing"
            fix = "check the values, which are decimals, the strike, and the pair's conventions under [fx_quoting]"
            fix = (
                fix
                if quote.kind == "fx_vol"
                else "check the values, which are decimals, and that the strike is a price"
            )
            quotes.fault(quote, f"{source or quote} gives a volatility of {volatility:.4g} {where}", fix)
        points.append(_Point(day, strike, volatility, quote))
        return len(points) - 1

    for strike, quote in sorted(given.items()):
        if strike.style in ("ATM", "rate", "C", "P"):
            terms[quote] = {add(quote, quote.value, {"C": 1.0, "P": -1.0}.get(strike.style, 0.0)): 1.0}
        elif not {_AT_THE_MONEY, Strike("RR", strike.level), Strike("BF", strike.level)} <= given.keys():
            if quote.name in quotes.damaged:
                raise NoCurve
            delta = round(100 * strike.level)
            wanted = {"ATM": _AT_THE_MONEY} | {f"{delta}{style}": Strike(style, strike.level) for style in ("RR", "BF")}
            absent = [text for text, each in wanted.items() if each not in given]
            if not (lacks_centre and absent == ["ATM"]):
                cause = f"{quote} has no {' and no '.join(absent)} quote of the same expiry"
                quotes.fault(quote, cause, "quote ATM, the risk reversal and the butterfly together")
            lacks_centre |= "ATM" in absent
        elif strike.style == "RR":
            centre, butterfly = given[_AT_THE_MONEY], given[Strike("BF", strike.level)]
            lift = butterfly.value
            if broker and centre.value + lift > 0.6 * abs(quote.value):
                deviations = (each.value * root_years for each in (centre, quote, butterfly))
                lift = convention.smile_butterfly(strike.level, *deviations) / root_years
            source = f"{butterfly}, with {quote} in row {quote.row},"
            put, call = (add(butterfly, centre.value + lift + 0.5 * s * quote.value, s, source) for s in (-1.0, 1.0))
            terms[quote], terms[butterfly] = (
                {call: 1.0, put: -1.0},
                {call: 0.5, put: 0.5} | dict.fromkeys(terms[centre], -1.0),
            )


def _check_arbitrage(points: Sequence[_Point], quotes: Quotes) -> None:
    """Call prices must fall with the strike and be convex in it, and the variance at the forward must grow."""
    fix, at_forward = "correct the quote, or its neighbours", []
    for day in sorted({point.expiry for point in points}):
        own = sorted((point for point in points if point.expiry == day), key=lambda point: point.strike)
        strikes, deviations = np.array([(p.strike, p.volatility * math.sqrt(day / DAYS_PER_YEAR)) for p in own]).T
        slack = 0.8 * _ROUNDING * math.sqrt(day / DAYS_PER_YEAR)
        k, calls = np.append(0.0, strikes), np.append(1.0, black(strikes, deviations, 1.0))
        chord = calls[:-2] + (calls[2:] - calls[:-2]) * (k[1:-1] - k[:-2]) / np.maximum(k[2:] - k[:-2], 1e-300)
        for wrong, what in (
            (np.append(calls[1:-1] - chord, 0.0), "a butterfly around it has a negative price"),
            (np.diff(calls), "a call there is worth more than at a lower strike"),
        ):
            if wrong.max() > slack:
                quote = own[wrong.argmax()].quote
                quotes.fault(quote, f"the smile admits arbitrage at {quote}: {what}", fix)
                break
        else:
            if strikes[0] <= 1.0 <= strikes[-1] or any(point.quote.strike == _AT_THE_MONEY for point in own):
                at_forward.append((np.interp(1.0, strikes, deviations), own[np.abs(np.log(strikes)).argmin()].quote))
    for (earlier, first), (later, quote) in pairwise(at_forward):
        if later < 0.99 * earlier:  # interpolation and the rates' volatility explain less than this
            what = f"it has less variance than {first} in row {first.row}"
            quotes.fault(quote, f"the smile admits arbitrage at {quote}: {what}", fix)
