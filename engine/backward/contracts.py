"""Options as backward problems."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from engine.backward.coordinates import Axis, Coordinates
from engine.backward.diffusion import Diffusion
from engine.backward.problem import Problem
from engine.market.curves import Curve, Market
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor, decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, sum_by
from engine.trades.cash_flows import CashFlows
from engine.trades.options import FxOption, Swaption
from engine.valuers.claims import split_into_claims


@dataclass(frozen=True)
class FxGain:
    """side (exp(x) - strike), discounted on today's curve if there is one; with side 0, a constant."""

    side: float
    strike: float
    discount: Curve | None

    def __call__(self, day: int, x: Floats) -> Floats:
        gain = self.side * (np.exp(x) - self.strike) if self.side else np.ones(len(x))
        return gain * self.discount(np.array([day])) if self.discount else gain


def european_problem(option: FxOption, model: CrossAssetModel, market: Market, date_days: Ints) -> Problem:
    """In x = log(forward / strike), for a strike of 1: the same problem for every strike and size."""
    diffusion = Diffusion.of_pair(model, market, option.first, option.second, option.end)
    gain, digital = FxGain(option.side, 1.0, None), 1.0 if option.digital else None
    return Problem(diffusion, gain, option.exercise_days, date_days, 0.0, 0.0, digital)


def spot_problem(option: FxOption, diffusion: Coordinates, date_days: Ints) -> Problem:
    """In x = log spot, for a quantity of 1, in the second currency."""
    discount, spot = diffusion.market.discount[option.second], float(diffusion.start[0])
    digital = float(discount(option.exercise_days[-1:])[0]) if option.digital else None
    focus = math.log(option.strike) if option.side else spot
    plain = Problem(
        diffusion, FxGain(option.side, option.strike, discount), option.exercise_days, date_days, spot, focus, digital
    )
    lower, upper = math.log(option.lower) if option.lower else -math.inf, math.log(option.upper)
    return replace(plain, lower=lower, upper=upper, knocks_into=plain if option.knocks_in else None)


@dataclass(frozen=True)
class SwapGain:
    """The value of the periods still to start, as bonds: sum_i value_i exp(-G_i (u + Cov(u, U)) - G_i^2 Var(u)/2).

    A rate that fixes just before the exercise is taken as fixing with it.
    """

    factor: Factor
    period_starts: Ints  # (bonds,), as are the rest
    maturities: Ints
    values: Floats
    moments: Mapping[int, Floats]  # Var(u) and Cov(u, U), by exercise day
    _bonds: dict[int, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    def bonds(self, day: int) -> tuple[Floats, Floats]:
        """The values today and the durations G on `day` of the bonds that exercise then enters."""
        if day not in self._bonds:  # each mesh asks again
            entered = self.period_starts >= day
            maturities, which = np.unique(self.maturities[entered], return_inverse=True)
            values = sum_by(which, self.values[entered], len(maturities))
            self._bonds[day] = values, decay_integral(self.factor.reversion, (maturities - day) / DAYS_PER_YEAR)
        return self._bonds[day]

    def __call__(self, day: int, u: Floats) -> Floats:
        values, g = self.bonds(day)
        return values @ _growth(g[:, None], u, self.moments[day])


def bond_growth(factor: Factor, day: int, maturities: Ints, u: Floats, moments: Floats | None = None) -> Floats:
    """(maturities, *u.shape) prices on `day` over today's forward prices, at levels u of the rate.

    `moments` are that day's Var(u) and Cov(u, U), if they are at hand.
    """
    g = decay_integral(factor.reversion, (maturities - day) / DAYS_PER_YEAR).reshape(len(maturities), *[1] * u.ndim)
    return _growth(g, u, factor.covariance(np.array([day]))[0, 0] if moments is None else moments)


def _growth(g: Floats, u: Floats, moments: Floats) -> Floats:
    variance, shift = moments
    return np.exp(-g * (u + shift + 0.5 * g * variance))


def swaption_problem(
    option: Swaption, underlying: CashFlows, model: CrossAssetModel, market: Market, date_days: Ints
) -> Problem:
    """In the level u of the currency's rate, and in base currency."""
    diffusion = Diffusion(model, market, [Axis("rates", option.currency)])
    claims, flow, value = split_into_claims(underlying.numbered(), market)
    claim, _, maturity, sign = claims.as_bonds()
    starts = underlying.table["period_start"][flow[claim]]
    factor, days = diffusion.rate_factor(option.currency), option.exercise_days
    moments = dict(zip(days.tolist(), factor.covariance(days)[:, 0], strict=True))
    gain = SwapGain(factor, starts, maturity, sign * value[claim], moments)
    return Problem(diffusion, gain, option.exercise_days, date_days, 0.0, 0.0)
