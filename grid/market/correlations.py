"""The correlation matrix of a model's drivers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.commodities.model import COMMODITY
from engine.models.assembly import completed, with_own_correlations
from engine.models.cross_asset import Correlations, Driver
from engine.models.slv_lmm import VARIANCE_DRIVER
from engine.numerics.correlation import nearest_correlation
from grid.faults import Refusal, some, suggest
from grid.inputs import cells
from grid.inputs.quotes import Quote, Quotes

LARGEST_REPAIR = 0.03  # of any one correlation


@dataclass(frozen=True)
class DriverNames:
    """How the inputs name a job's drivers."""

    base: str
    modelled: Collection[str]  # the job's currencies and assets
    quoted: Collection[str]  # all the currencies that the market knows
    equities: Collection[str]  # all that the job or the market knows
    jumping: Collection[str]  # those under a Levy model
    commodities: Collection[str] = ()  # as the equities

    def driver(self, name: str) -> tuple[Driver | None, float]:
        """The driver, or None if it is of something outside the job, and the sign of `name` against it."""
        subject, base = name.removesuffix(".variance"), self.base
        if subject in self.commodities:
            if subject != name:
                cause = f"the variance of {subject} is independent of every other driver"
                raise Refusal(cause, "remove the correlation; the model takes its skew from the key skew")
            return (COMMODITY, name) if name in self.modelled else None, 1.0
        if subject in self.equities:
            return ("fx" if subject == name else "variance", subject) if subject in self.modelled else None, 1.0
        if not (cells.is_currency(subject) or cells.is_pair(subject)):
            fix = "write a currency for its rates, a pair such as EURUSD, an equity or a commodity"
            cause = f"it is not a driver: {subject} is no currency, pair or asset"
            raise Refusal(cause, suggest(subject, [*self.equities, *self.commodities], fix))
        currencies = [subject[:3], subject[3:]] if len(subject) == 6 else [subject]
        for currency in currencies:
            if currency not in self.quoted:
                fix = suggest(currency, self.quoted, "remove it")
                raise Refusal(f"the market has no curve or spot of {currency}", fix)
        if not all(currency in self.modelled for currency in currencies):
            return None, 1.0
        if len(currencies) == 2 and base not in currencies:
            raise Refusal(f"{subject} is a cross, which has no driver of its own", f"use the pairs against {base}")
        foreign = next((currency for currency in currencies if currency != base), base)
        if subject != name:
            return ("variance", foreign), 1.0
        if len(currencies) == 1:
            return ("rates", subject), 1.0
        return ("fx", foreign), 1.0 if subject[:3] == foreign else -1.0

    def check_correlated(self, driver: Driver | None) -> None:
        if driver and driver[0] == "fx" and driver[1] in self.jumping:
            cause = f"{self.name(driver)} is under a Lévy model, whose jumps are independent of every other driver"
            raise Refusal(cause, "remove the correlation, or choose another model")

    def name(self, driver: Driver) -> str:
        kind, name = driver
        price = name if name in self.equities else name + self.base
        return {"rates": name, COMMODITY: name, "fx": price}.get(kind, f"{name}.{kind}")


def build_correlations(
    quotes: Quotes, drivers: Sequence[Driver], names: DriverNames, held_rhos: Mapping[str, float]
) -> Correlations:
    matrix, given, unused = np.eye(len(drivers)), dict[tuple[int, int], Quote](), []
    for quote in quotes.of_kind("correlation"):
        try:
            (first, sign_1), (second, sign_2) = map(names.driver, quote.name.split(":"))
            if quote.value and first != second and first in drivers and second in drivers:
                names.check_correlated(first)
                names.check_correlated(second)
        except Refusal as refusal:
            quotes.fault(quote, f"{quote}: {refusal.cause}", refusal.fix)
            continue
        value = sign_1 * sign_2 * quote.value
        if first == second and first is not None:
            if value != 1.0:
                quotes.fault(quote, f"{quote} is of a driver with itself", "remove it")
        elif (
            first in drivers
            and second in drivers
            and first
            and second
            and {first, second} == {("fx", first[1]), ("variance", first[1])}
        ):
            section = f"model.{'equity' if first[1] in names.equities else 'fx'}.{first[1]}"
            quotes.fault(quote, f"{quote} is a parameter of Heston's model", f"give it as rho in [{section}]")
        elif first in drivers and second in drivers:
            i, j = sorted((drivers.index(first), drivers.index(second)))
            if (other := given.setdefault((i, j), quote)) is not quote and matrix[i, j] != value:
                quotes.fault(quote, f"{quote} contradicts {other} in row {other.row}", "keep one of them")
            matrix[i, j] = matrix[j, i] = value
        elif value and any(_is_market_model_variance(each, drivers) for each in (first, second)):
            cause = f"{quote} cannot be honoured: the SLV-LMM's variance is independent of every other driver"
            quotes.fault(quote, cause, "remove it; the model takes its skew from the key skew")
        elif first and second:
            unused.append(quote.name)
    if unused:
        quotes.warn(f"correlations {some(unused)} are not used, because the models have no such driver.")
    asked = with_own_correlations(Correlations(tuple(drivers), matrix), held_rhos)
    complete = completed(asked)
    pair, change = largest_change(asked, complete, names)
    if change:
        quotes.warn(
            "a variance cannot be independent of all that its price moves with, so its correlations that are not "
            f"given are moved from 0: {pair} by {change:.2g}, and no other by more."
        )
    repaired = Correlations(asked.drivers, nearest_correlation(complete.matrix))
    if repaired.matrix is not complete.matrix:
        pair, change = largest_change(complete, repaired, names)
        i, j = sorted(map(int, np.unravel_index(np.abs(repaired.matrix - complete.matrix).argmax(), matrix.shape)))
        found = (
            f"the correlation matrix has an eigenvalue of {np.linalg.eigvalsh(complete.matrix)[0]:.2g}, "
            f"and the nearest valid one moves {given[i, j].name if (i, j) in given else pair} by {change:.2g}"
        )
        if change > LARGEST_REPAIR:
            fix = "check the signs against each pair's direction, and give the missing ones, which count as 0"
            quotes.fault(given.get((i, j)), f"{found}, more than the {LARGEST_REPAIR} that is repaired", fix)
        else:
            quotes.warn(f"{found} and no other by more. It is used instead.")
    return repaired


def largest_change(before: Correlations, after: Correlations, names: DriverNames) -> tuple[str, float]:
    """The name of the correlation that differs most, and by how much."""
    change = np.triu(np.abs(after.matrix - before.matrix))
    if not change.any():
        return "", 0.0
    return ":".join(names.name(before.drivers[k]) for k in divmod(int(change.argmax()), len(change))), change.max()


def _is_market_model_variance(driver: Driver | None, drivers: Sequence[Driver]) -> bool:
    """Whether a name such as EUR.variance can only mean that of the currency's rates."""
    return bool(
        driver and driver[0] == "variance" and driver not in drivers and (VARIANCE_DRIVER, driver[1]) in drivers
    )
