"""Heston's parameters from a smile, under the full hybrid model.

The optimiser works on a fast stand-in: Heston plus an independent Gaussian, priced by Fourier integration. That is
exact unless the pair's drivers are correlated with other factors. After each fit the full model is priced by PDE,
and the next fit aims off by the stand-in's error, so that it is the full model that ends up fitted.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from engine.backward.diffusion import Diffusion
from engine.calibration.dials import STEP, Dials
from engine.calibration.fx_smile import Smile
from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.models.heston import Heston
from engine.numerics.arrays import DAYS_PER_YEAR, Bools, Floats
from engine.numerics.black import black

BOUNDS = {"v0": (1e-6, 4.0), "kappa": (0.02, 15.0), "theta": (1e-6, 4.0), "xi": (0.01, 4.0), "rho": (-0.95, 0.95)}
DEFAULT_KAPPA = 1.0
_LEAST_PULL = 2e-5  # in volatility
_ROUNDS, _SETTLED, _SETTLED_ON_PATHS = 6, 2e-5, 5e-4  # the last is about the noise of a simulated price
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)


def heston_time_values(heston: Heston, years: float, gaussian_variance: float, strikes: Floats) -> Floats:
    """Out-of-the-money prices on a forward of 1, by Lewis's integral against Black's price at the same variance:

    price = Black + sqrt(K)/pi int_0^inf Re[K^(-iu) (phi_Black - phi)(u - i/2)] / (u^2 + 1/4) du.
    """
    kappa, xi = heston.kappa, max(heston.xi, 1e-3)
    variance = max(heston.total_variance(years * DAYS_PER_YEAR) + gaussian_variance, 1e-12)
    s, reach = 0.5 * (_NODES + 1.0), 70.0 / math.sqrt(variance)
    u, du = reach * s**2, reach * s * _WEIGHTS
    q, beta = u * u + 0.25, kappa - heston.rho * xi * (0.5 + 1j * u)
    d = np.sqrt(beta * beta + xi * xi * q)
    g, decay, far = (beta - d) / (beta + d), np.exp(-d * years), -q / (beta + d)
    log_phi = kappa * heston.theta * (far * years - 2.0 / xi**2 * np.log((1.0 - g * decay) / (1.0 - g)))
    log_phi += heston.v0 * far * (1.0 - decay) / (1.0 - g * decay) - 0.5 * gaussian_variance * q
    weighted = (np.exp(-0.5 * variance * q) - np.exp(log_phi)) * du / q
    integral = (np.exp(-1j * np.outer(np.log(strikes), u)) * weighted).real.sum(axis=1)
    plain = black(strikes, np.full(len(strikes), math.sqrt(variance)), np.where(strikes >= 1.0, 1.0, -1.0))
    return plain + np.sqrt(strikes) / math.pi * integral


@dataclass(frozen=True)
class _StandIn:
    """For one expiry. The log forward's variance rate is v + by_root sqrt(v) + rest, which is linearised in v."""

    years: Floats  # quadrature nodes, as are the rest
    weights: Floats
    by_root: Floats
    rest: Floats

    @staticmethod
    def of(diffusion: Diffusion, currency: str) -> "_StandIn":
        days, weights = diffusion.quadrature()
        rate, state = diffusion.coefficients(days, days).covariance[0][0], diffusion.typical(days)
        own = [axis.kind == "variance" and axis.currency == currency for axis in diffusion.axes]
        at_0, at_1 = (
            rate.at([v + 0.0 * y if is_own else y for y, is_own in zip(state, own, strict=True)]) for v in (0.0, 1.0)
        )
        return _StandIn(days / DAYS_PER_YEAR, weights, at_1 - at_0 - 1.0, at_0)

    def time_values(self, heston: Heston, strikes: Floats) -> Floats:
        mean = heston.mean(self.years)
        own, cross, rest = (float(self.weights @ each) for each in (mean, self.by_root * np.sqrt(mean), self.rest))
        gaussian = max(rest + 0.5 * cross, 0.0)
        scale = max((own + cross + rest - gaussian) / max(own, 1e-12), 0.01)
        rho = min(max(heston.rho / math.sqrt(scale), -0.99), 0.99)
        scaled = Heston(scale * heston.v0, heston.kappa, scale * heston.theta, math.sqrt(scale) * heston.xi, rho)
        return heston_time_values(scaled, float(self.weights.sum()), gaussian, strikes)


def _unknowns(smile: Smile, held: Mapping[str, float]) -> tuple[Mapping[str, float], list[str], bool, Bools]:
    """All that is held; what is free; whether theta follows v0; and which of the `_pulls` count."""
    is_single = len(smile.by_expiry()) == 1
    flat = is_single and not held.keys() & {"v0", "theta"}  # one expiry shows no term structure
    if is_single and not held.keys() >= {"v0", "theta"}:
        held = {"kappa": DEFAULT_KAPPA, **held}
    free = [name for name in BOUNDS if name not in held and not (flat and name == "theta")]
    return held, free, flat, np.array(["kappa" in free, not held.keys() >= {"v0", "theta"}])


def _pulls(model: Heston) -> Floats:
    return np.log([(model.kappa + 1e-9) / DEFAULT_KAPPA, (model.theta + 1e-9) / (model.v0 + 1e-9)])


def heston_dials(fitted: Heston, smile: Smile, held: Mapping[str, float]) -> Dials:
    """The free parameters of `fit_heston` that are not at a bound."""
    (_, free, flat, pulled), values = _unknowns(smile, held), asdict(fitted)
    sizes = {name: 0.5 * STEP if name == "rho" else STEP * values[name] for name in free}
    moving = [name for name in free if min(abs(values[name] - end) for end in BOUNDS[name]) > 0.01 * sizes[name]]

    def turned(steps: Floats) -> Heston:
        moved = {name: values[name] + sizes[name] * step for name, step in zip(moving, steps.tolist(), strict=True)}
        model = replace(fitted, **moved)
        return replace(model, theta=model.v0) if flat else model

    def pulls(misses: Floats) -> Floats:
        # The pulls also make the misses weigh more, by the denominator.
        weight = (_LEAST_PULL**2 + np.mean(misses**2)) / (1.0 + np.sum((_pulls(fitted) * pulled) ** 2) / len(misses))
        slopes = [0.5 * (_pulls(turned(step)) - _pulls(turned(-step))) * pulled for step in np.eye(len(moving))]
        return math.sqrt(weight) * np.column_stack(slopes)

    return Dials(len(moving), turned, pulls=pulls)


def fit_heston(
    smile: Smile,
    held: Mapping[str, float],
    with_fx: Callable[[Heston], CrossAssetModel],
    market: Market,
    earlier: Heston | None = None,
) -> Heston:
    """Least squares in volatility for the model of `smile.first`; `with_fx` puts a candidate among the other models.

    What the quotes leave open is pulled towards DEFAULT_KAPPA and theta = v0, with a factor of e weighing as much as
    one quote's typical miss. Otherwise a trifle of fit could buy an absurd variance before or after the expiries.
    """
    from scipy.optimize import least_squares  # slow to import

    expiries = smile.by_expiry()
    held, free, flat, pulled = _unknowns(smile, held)
    short, long = (float(smile.volatilities[rows].min()) ** 2 for _, rows in (expiries[0], expiries[-1]))
    heston = replace(Heston(short, DEFAULT_KAPPA, long, 2.5 * math.sqrt(short), 0.0), **held)
    probe = with_fx(replace(heston, xi=1.0))
    heston = replace(earlier, **held) if earlier else heston  # where the search starts
    stand_ins = [
        _StandIn.of(Diffusion.of_pair(probe, market, smile.first, smile.second, day), smile.first)
        for day, _ in expiries
    ]
    quoted = smile.time_values(smile.volatilities)
    vega = np.maximum((smile.time_values(smile.volatilities + 1e-4) - quoted) / 1e-4, 1e-3 * smile.root_years)

    def candidate(x: Floats) -> Heston:
        model = replace(heston, **dict(zip(free, x.tolist(), strict=True)))
        return replace(model, theta=model.v0) if flat else model

    def errors(model: Heston) -> Floats:
        prices = [
            each.time_values(model, smile.strikes[rows]) for each, (_, rows) in zip(stand_ins, expiries, strict=True)
        ]
        return (np.concatenate(prices) - quoted) / vega

    def residuals(x: Floats) -> Floats:
        model = candidate(x)
        misses = errors(model) + offset
        return np.append(misses, math.sqrt(_LEAST_PULL**2 + np.mean(misses**2)) * _pulls(model) * pulled)

    tried = []
    offset, (low, high) = np.zeros(len(quoted)), np.array([BOUNDS[name] for name in free]).T
    for _ in range(_ROUNDS):
        start = np.clip([asdict(heston)[name] for name in free], low, high)
        heston = candidate(
            least_squares(residuals, start, bounds=(low, high), x_scale="jac", gtol=1e-14, ftol=1e-7, max_nfev=60).x
        )
        before, offset = offset, smile.model_volatilities(with_fx(heston), market) - smile.volatilities - errors(heston)
        if np.abs(offset - before).max() < (_SETTLED_ON_PATHS if smile.is_simulated(probe) else _SETTLED):
            return heston
        tried.append((float(np.sum(residuals(np.array([asdict(heston)[name] for name in free])) ** 2)), heston))
    return min(tried, key=lambda each: each[0])[1]  # aiming off need not settle where the stand-in is rough
