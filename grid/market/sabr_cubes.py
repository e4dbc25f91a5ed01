"""Shifted SABR smiles fitted to an index's swaptions, or stripped from its caps."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.calibration.lmm.targets import Strip
from engine.market.sabr import Sabr
from engine.market.smiles import Node, SmileCube
from engine.market.swap_rates import Rate
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from grid.faults import some
from grid.inputs.quotes import Quote
from grid.inputs.settings import Smiles
from grid.market.curves import NoCurve
from grid.models.lmm.basket import strips, usable
from grid.models.recipe import Context

NARROWEST = 0.25  # standard deviations, that a smile must reach on each side of the money
_MOST_NEGATIVE, _POOR_FIT = 0.01, 0.03  # of the density's mass; of the price at the money


class CubeFitter:
    def __init__(self, context: Context, settings: Smiles) -> None:
        self._context, self._settings = context, settings

    def of_swaptions(self, quotes: Sequence[Quote]) -> SmileCube | None:
        """A swap that is quoted at the money alone adds its level."""
        cube = _Cube(self._context, self._settings, quotes[0].name)
        for (rate,), (name, own) in self._smiles(quotes).items():
            tenor = round(12.0 * (rate.end - rate.expiry) / DAYS_PER_YEAR) / 12.0
            strikes, prices = np.array([(strip.strike, strip.time_value() / rate.annuity) for strip in own]).T
            if _is_wide(reach := _reach(own)):
                smile = self._flat(rate.forward, rate.years).fitted(strikes, prices)
                cube.add(smile, tenor, name)
                cube.check_fit(
                    smile.time_values(strikes) - prices, smile.time_values(np.array([rate.forward]))[0], name
                )
            elif np.abs(reach).min() < 0.01:
                level = prices[np.abs(reach).argmin()] * math.sqrt(2.0 * math.pi / rate.years)
                cube.levels.append(Node(rate.years, tenor, level))
        return cube.finished()

    def of_caps(self, quotes: Sequence[Quote]) -> SmileCube | None:
        """The caplets that each cap with a smile adds to the one before share their alpha, rho and nu."""
        cube, stripped = _Cube(self._context, self._settings, quotes[0].name), dict[Rate, Sabr]()
        for rates, (name, own) in sorted(self._smiles(quotes).items(), key=lambda item: item[0][-1].end):
            if not _is_wide(_reach(own)) or not (new := [rate for rate in rates if rate not in stripped]):
                continue
            strikes, prices = np.array([(strip.strike, strip.time_value()) for strip in own]).T
            left = prices - sum(
                rate.annuity * stripped[rate].time_values(strikes) for rate in rates if rate in stripped
            )
            smile, misses = self._stripped(new, own, left)
            for rate in new:
                stripped[rate] = replace(smile, forward=rate.forward, years=rate.years)
                cube.add(stripped[rate], 0.0, name)
            cube.check_fit(misses, prices.max(), name)
        return cube.finished()

    def _stripped(self, rates: Sequence[Rate], caps: Sequence[Strip], prices: Floats) -> tuple[Sabr, Floats]:
        """The smile at which the caplets come nearest to (caps,) `prices`, in cap volatilities; and its errors."""
        forwards, years, annuities = np.array([(rate.forward, rate.years, rate.annuity) for rate in rates]).T
        strikes = np.tile([cap.strike for cap in caps], (len(rates), 1))
        vegas = np.array([cap.time_value(1.01) - cap.time_value() for cap in caps])
        usual = np.median([cap.normal_volatility for cap in caps])
        alpha = float(usual / (forwards.mean() + self._settings.shift) ** self._settings.beta)
        start = replace(self._flat(forwards[:, None], years[:, None]), alpha=alpha)
        smile = start.least_squares(lambda each: 0.01 * (annuities @ each.time_values(strikes) - prices) / vegas)
        return smile, annuities @ smile.time_values(strikes) - prices

    def _flat(self, forward: Floats | float, years: Floats | float) -> Sabr:
        return Sabr(forward, years, self._settings.shift, self._settings.beta)

    def _smiles(self, quotes: Sequence[Quote]) -> dict[tuple[Rate, ...], tuple[str, list[Strip]]]:
        """Each with its name. Raises `NoCurve` after a fault."""
        context, shift, found = self._context, self._settings.shift, dict[tuple[Rate, ...], tuple[str, list[Strip]]]()
        quotes = usable(quotes, None, context)
        for quote, strip in zip(quotes, strips(quotes, context) if quotes else (), strict=True):
            if (forward := min(rate.forward for rate in strip.rates)) + shift <= 0.0:
                context.quotes.fault(quote, f"{quote} is on a forward of {forward:.2%}", "raise smiles.shift")
                raise NoCurve
            if strip.strike + shift > 0.0:
                found.setdefault(strip.rates, (" ".join(filter(None, quote.written[:2])), []))[1].append(strip)
        return found


def _reach(smile: Sequence[Strip]) -> Floats:
    """Of each strike from the money, in standard deviations."""
    gaps, years = np.array([each.strike - each.forward for each in smile]), [rate.years for rate in smile[0].rates]
    return gaps / (smile[np.abs(gaps).argmin()].normal_volatility * math.sqrt(np.mean(years)))


def _is_wide(reach: Floats) -> bool:
    return len(reach) >= 3 and min(reach.max(), -reach.min()) >= NARROWEST


class _Cube:
    """Gathers smiles, and the doubts about them."""

    def __init__(self, context: Context, settings: Smiles, index: str) -> None:
        self._context, self._settings, self._index = context, settings, index
        self.levels, self._rhos, self._nus = list[Node](), list[Node](), list[Node]()
        self._doubts = defaultdict[str, dict[str, None]](dict)

    def add(self, smile: Sabr, tenor: float, name: str) -> None:
        for nodes, value in ((self.levels, smile.normal_volatility), (self._rhos, smile.rho), (self._nus, smile.nu)):
            nodes.append(Node(smile.years, tenor, value))
        if smile.negative_mass(self._settings.highest_strike) > _MOST_NEGATIVE:
            self._doubts["has a negative density"][name] = None

    def check_fit(self, misses: Floats, price: float, name: str) -> None:
        if np.abs(misses).max() > _POOR_FIT * price:
            self._doubts["misses its quotes"][name] = None

    def finished(self) -> SmileCube | None:
        for doubt, names in self._doubts.items():
            fix = "try another smiles.beta or smiles.shift"
            self._context.quotes.warn(f"the SABR smile of {self._index} {doubt} at {some(names, 5)}: {fix}.")
        shift, beta = self._settings.shift, self._settings.beta
        return SmileCube(shift, beta, self.levels, self._rhos, self._nus) if self._nus else None
