"""One market, set up both as a job's quotes and fixings and as QuantLib's objects."""

import math
from datetime import date

import QuantLib as ql

from tests import jobs

PILLARS = (30, 200, 730, 1900, 4000, 15000)  # days
_SHAPE = (0.0, 0.002, -0.001, 0.004, 0.007, 0.005)
_LEVELS = {"EUR": 0.02, "USD": 0.04, "GBP": 0.035, "JPY": 0.004, "CHF": 0.001}
INDICES = {
    "EURIBOR1M": ql.Euribor1M,
    "EURIBOR3M": ql.Euribor3M,
    "EURIBOR6M": ql.Euribor6M,
    "EURIBOR12M": ql.Euribor1Y,
    "ESTR": ql.Estr,
    "SOFR": ql.Sofr,
    "SONIA": ql.Sonia,
    "TONAR": ql.Tonar,
    "SARON": ql.Saron,
    "USDLIBOR3M": lambda curve: ql.USDLibor(ql.Period("3M"), curve),
    "GBPLIBOR6M": lambda curve: ql.GBPLibor(ql.Period("6M"), curve),
    "JPYLIBOR6M": lambda curve: ql.JPYLibor(ql.Period("6M"), curve),
}
SPOTS = {"EUR": 1.0, "USD": 1 / 1.1, "GBP": 1 / 0.85, "JPY": 1 / 160.0, "CHF": 1 / 0.95}  # in EUR
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
}


def ql_date(value):
    return ql.Date(value.day, value.month, value.year)


def py_date(value):
    return date(value.year(), value.month(), value.dayOfMonth())


def set_today(as_of):
    ql.Settings.instance().evaluationDate = ql_date(as_of)
    ql.IndexManager.instance().clearHistories()


def flat_curve(rate, as_of=jobs.AS_OF):
    return ql.YieldTermStructureHandle(ql.FlatForward(ql_date(as_of), rate, ql.Actual365Fixed()))


def schedule(start, end, tenor, calendar, *, backward=True, end_of_month=False, first=None, next_to_last=None):
    rule = ql.DateGeneration.Backward if backward else ql.DateGeneration.Forward
    stubs = (ql_date(d) if d else ql.Date() for d in (first, next_to_last))
    roll = ql.ModifiedFollowing
    return ql.Schedule(ql_date(start), ql_date(end), ql.Period(tenor), calendar, roll, roll, rule, end_of_month, *stubs)


class Peer:
    """Humped curves, each index's above its currency's, and a history in which no two fixings are alike."""

    def __init__(self, as_of=jobs.AS_OF, *, shift=0.0, fixed_today=False):
        set_today(as_of)
        self.as_of, self._shift, self._fixed_today = as_of, shift, fixed_today
        self.quotes = [jobs.quote("fx_spot", c + "EUR", spot) for c, spot in SPOTS.items() if c != "EUR"]
        self.fixings, self._indices = [], {}
        self.discount = {currency: self._curve(currency, level) for currency, level in _LEVELS.items()}

    def index(self, name, make=None):
        if name not in self._indices:
            make = make or INDICES[name]
            level = _LEVELS[make(ql.YieldTermStructureHandle()).currency().code()] + 0.001 * (1 + len(self._indices))
            index = self._indices[name] = make(self._curve(name, level))
            for back in range(0 if self._fixed_today else 1, 450):
                when, value = jobs.day(-back, self.as_of), level + self._shift + 0.003 * math.sin(back)
                if index.isValidFixingDate(ql_date(when)):
                    index.addFixing(ql_date(when), value)
                    self.fixings.append((name, when, value))
        return self._indices[name]

    def factor(self, currency, when):
        """Today's value in EUR of one unit paid on `when`; 0 unless that is after today."""
        return SPOTS[currency] * self.discount[currency].discount(ql_date(when)) if when > self.as_of else 0.0

    def value(self, currency, leg):
        paid = [(flow, py_date(flow.date())) for flow in leg]
        return sum(flow.amount() * self.factor(currency, when) for flow, when in paid if when > self.as_of)

    def ours(self, trade, **settings):
        """The product's value of a trade in this market."""
        settings |= {"as_of": self.as_of, "simulation": {"paths": 32, "dates": "1x1D"}}
        result = jobs.run_job([trade], self.quotes, fixings=self.fixings, **settings)
        npv, on_paths = result.valuations.npv[0], result.profiles.expected_value[0]
        assert abs(on_paths - npv) < 1e-6, "the valuers disagree with the valuation"
        return npv

    def _curve(self, name, level):
        rates = [level + self._shift + bump for bump in _SHAPE]
        dates = [jobs.day(days, self.as_of) for days in PILLARS]
        self.quotes += [jobs.quote("zero", name, rate, when) for rate, when in zip(rates, dates, strict=True)]
        factors = [math.exp(-rate * days / 365) for rate, days in zip(rates, PILLARS, strict=True)]
        curve = ql.DiscountCurve([ql_date(d) for d in (self.as_of, *dates)], [1.0, *factors], ql.Actual365Fixed())
        curve.enableExtrapolation()
        return ql.YieldTermStructureHandle(curve)


def fixed_leg(dates, rate, day_count, notionals=(1e6,), lag=0):
    return ql.FixedRateLeg(
        dates, DAY_COUNTS[day_count], list(notionals), [rate], paymentLag=lag, paymentCalendar=dates.calendar()
    )


def floating_leg(dates, index, spread=0.0, notionals=(1e6,), lag=0, **overnight):
    terms = {"spreads": [spread], "paymentLag": lag, "paymentCalendar": dates.calendar()}
    if isinstance(index, ql.OvernightIndex):
        return ql.OvernightLeg(list(notionals), dates, index, index.dayCounter(), **terms, **overnight)
    return ql.IborLeg(list(notionals), dates, index, index.dayCounter(), **terms)
