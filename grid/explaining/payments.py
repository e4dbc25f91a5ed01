"""What a book has paid and received between two days."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.trades.cash_flows import CERTAIN, HELD, WRITTEN, currency_name
from engine.trades.commodities import CommodityDeal
from grid.conventions.days import as_dates, to_date, to_day
from grid.explaining.state import Past, State, table_source
from grid.faults import Findings
from grid.inputs.fixings import Fixings
from grid.inputs.trades import Trade, read_trades
from grid.job import Job
from grid.trades.commodities import deal_of
from grid.trades.coupons import MissingFixing
from grid.trades.legs import OnAverages, Payment
from grid.trades.resolve import Resolved, resolve

COLUMNS = dict.fromkeys(("trade_id", "netting_set", "date", "currency"), "str") | dict.fromkeys(
    ("amount", "value"), "float64"
)


def no_payments() -> pd.DataFrame:
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


def payments(state: State, job: Job) -> pd.DataFrame:
    """By trade, day and currency, after `state.paid_since`. `value` is at the spots of `job`, which is the state's."""
    trades, (flows, missing, *_) = _resolved(state, job, state.fixings)
    assert not missing, "a fixing between the days was not projected"
    flows, market = flows.in_roles(CERTAIN, HELD, WRITTEN), job.scenarios[0].market
    table = flows.table[flows.table["pay"] <= 0]
    # A curve is 1 on days that have passed, so this only converts, and projects a fixing of as_of that is not given.
    values = replace(flows, table=table).present_values(market)[0]
    values[table["role"] * values < 0.0] = 0.0  # caplets and floorlets on such a fixing, out of the money
    currencies = [currency_name(code) for code in table["currency"]]
    rows = pd.DataFrame(
        {
            "trade_id": [trades[number].trade_id for number in table["trade"]],
            "netting_set": [trades[number].netting_set for number in table["trade"]],
            "date": as_dates(to_day(state.as_of) + table["pay"]).astype(str),
            "currency": currencies,
            "amount": values / np.array([market.spot[name] for name in currencies]),
            "value": values,
        }
    ).astype(COLUMNS)
    return rows[values != 0.0].groupby(list(COLUMNS)[:4], as_index=False).sum()


def lacking_fixings(state: State, job: Job, known: Past) -> list[str]:
    """Those that the state's flows since `paid_since` need; of an overnight coupon, the first."""
    return [
        f"{n} of {to_date(day)}" for n, day in sorted({each[1:] for each in _resolved(state, job, known)[1].missing})
    ]


def _resolved(state: State, job: Job, past: Past) -> tuple[list[Trade], Resolved]:
    assert state.paid_since
    since, settings, findings = to_day(state.paid_since), job.settings, Findings()
    source, is_mirrored = table_source("trades", state.trades.values()), settings.xva.is_mirrored
    trades = read_trades(
        source,
        settings.indices(),
        None,
        since,
        findings,
        as_of_is_known=True,
        mirrored=is_mirrored,
        equities=settings.equities(),
        commodities=settings.commodity,
    )
    if trades is None or findings.faults:
        raise findings.error()
    by_name: dict[str, dict[int, float]] = defaultdict(dict)
    for (name, day), value in past.items():
        by_name[name][day] = value
    as_of, fixings, parts, lacking = to_day(state.as_of), Fixings(by_name), [], []
    for number, trade in enumerate(trades):
        parts.append(list(trade.parts))
        if isinstance(part := trade.parts[-1], OnAverages):
            deal, missing = deal_of(part, as_of, fixings, since)
            lacking += [MissingFixing(number, part.commodity, day) for day in missing]
            parts[-1] += _settled(deal, job, as_of) if deal else []
    resolved = resolve(parts, as_of, fixings, since)
    return trades, resolved._replace(missing=[*resolved.missing, *lacking])


def _settled(deal: CommodityDeal, job: Job, as_of: int) -> Iterator[Payment]:
    """Its periods that are paid by as_of. A price of that day that is not given is the curve's."""
    for average, strike in zip(deal.averages, deal.strikes, strict=True):
        if average.pay <= 0:
            gain = average.weight * job.scenarios[0].market.futures[deal.commodity].on(average.days).sum() - strike
            yield Payment(
                deal.currency, as_of + average.pay, deal.quantity * (max(deal.side * gain, 0.0) if deal.side else gain)
            )
