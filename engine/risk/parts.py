"""Trades taken apart, so that to first order each part's values on all paths are proportional to one payment's today.

Adjoint weights on the parts then give the derivatives by any number of pillars.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Ints
from engine.trades.cash_flows import CERTAIN, NONE, UNDERLYING, CashFlows, currency_code, new_flows
from engine.trades.options import FxOption
from engine.valuers.solves import Position

_FX_STEP, _RATE_STEP = 1e-4, 1e-6  # relative, of a strike and of one plus an accrued rate


class Parts(NamedTuple):
    """Each is a trade of its own, after what is left of the trade that it comes from."""

    flows: CashFlows
    positions: list[Position]
    payments: CashFlows  # one for each part, all known or all floating
    owners: Ints  # (new trades,)


def comes_apart(position: Position) -> bool:
    """Whether today's market reaches it only through the values of its two currencies at its end."""
    return isinstance(position.option, FxOption) and position.option.is_european and not position.regressed


def taken_apart(flows: CashFlows, positions: Sequence[Position], trades: int) -> Parts:
    """An option to exchange B for A is homogeneous in them, so V = A dV/dA + B dV/dB, and those are its parts."""
    table = flows.table
    is_left = table["role"] == UNDERLYING
    known = table[~is_left & ((table["amount"] != 0.0) | (table["role"] != CERTAIN))]
    floating = table[~is_left & (table["rate"] != NONE)]
    exchanges = [each for each in positions if comes_apart(each)]
    ends = [(each.trade, currency_code(name), each.option.end) for each in exchanges for name in each.option.currencies]
    trade, currency, pay = np.array(ends, np.int64).reshape(-1, 3).T
    payments = np.concatenate([known, floating, new_flows(trade=trade, currency=currency, pay=pay)])
    owners = np.append(np.arange(trades), payments["trade"])
    order = np.argsort(owners, kind="stable")
    numbers = np.argsort(order)
    payments["trade"], left = numbers[trades:], table[is_left]
    left["trade"] = numbers[left["trade"]]
    known, floating, legs = np.split(payments, np.cumsum([len(known), len(floating)]))
    optionlets = [*_optionlets(known, 0.0, 1.0), *_optionlets(floating, 1.0, -1.0)]
    known["rate"], known["notional"], floating["amount"] = NONE, 0.0, 0.0
    joined = np.concatenate([left, *optionlets, *(each[each["role"] == CERTAIN] for each in (known, floating))])
    held = [each._replace(trade=int(numbers[each.trade])) for each in positions if not comes_apart(each)]
    for position, (first, second) in zip(exchanges, legs["trade"].reshape(-1, 2).tolist(), strict=True):
        held += _exchange(position, first, second)
    held.sort(key=lambda each: each.trade)
    in_order = replace(flows, table=joined[np.argsort(joined["trade"], kind="stable")])
    return Parts(in_order, held, replace(flows, table=payments), owners[order])


def _combination(level: float, slope: float, step: float) -> Iterator[tuple[float, float]]:
    """Factors on a strike K, and the weights that make level V + slope K dV/dK of the values there."""
    for sign in (1.0, -1.0):
        yield 1.0 + sign * step, 0.5 * (level + slope * sign / step)


def _optionlets(flows: NDArray[Any], level: float, slope: float) -> Iterator[NDArray[Any]]:
    for factor, weight in _combination(level, slope, _RATE_STEP):
        own = flows[flows["role"] != CERTAIN]
        own["amount"] *= factor * weight
        own["notional"] *= weight
        own["role"] *= 1 if weight > 0.0 else -1
        yield own


def _exchange(position: Position, first: int, second: int) -> Iterator[Position]:
    """A vanilla pays in both currencies, and a digital in the second alone; either is homogeneous in them."""
    option = position.option
    assert isinstance(option, FxOption)
    on_first = 0.0 if option.digital else 1.0
    for trade, level, slope in ((first, on_first, -1.0), (second, 1.0 - on_first, 1.0)):
        for factor, weight in _combination(level, slope, _FX_STEP):
            moved = replace(option, strike=option.strike * factor, quantity=option.quantity * weight)
            yield position._replace(trade=trade, option=moved)
