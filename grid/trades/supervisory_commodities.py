"""The SA-CCR positions of commodity trades: one for each period that has yet to be paid."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.capital.positions import ELECTRICITY, OTHER_COMMODITY, POSITION, SECTORS, new_positions
from engine.market.curves import Market
from engine.trades.cash_flows import currency_code
from grid.inputs.commodity_settings import CommodityTerms
from grid.inputs.job_file import JobFile
from grid.trades.book import Book

_LEAST = 1e-12  # of a price or a strike that is left after the fixings so far


def check_sectors(terms: Mapping[str, CommodityTerms], book: Book, job_file: JobFile) -> None:
    for name in book.commodities:
        if name in terms and terms[name].sector is None and not job_file.spoils("commodity", name):
            fix = 'give sector = "energy", "electricity", "metals", "agricultural" or "other"'
            job_file.fault(("commodity", name), "has no sector, which SA-CCR needs for capital and KVA", fix)


def commodity_positions(
    terms: Mapping[str, CommodityTerms], book: Book, market: Market, names: list[str]
) -> NDArray[Any]:
    """Their hedging sets are appended to `names`."""
    tables = [np.zeros(0, POSITION)]
    for trade, deal in book.deals.items():
        own, futures = terms[deal.commodity], market.futures[deal.commodity]
        entity, sector = (ELECTRICITY, "energy") if own.sector == "electricity" else (OTHER_COMMODITY, own.sector or "")
        prices = np.array([each.weight * futures.on(each.days).sum() for each in deal.averages])
        pay = np.array([each.pay for each in deal.averages])
        tables.append(
            new_positions(
                trade=np.full(len(pay), trade),
                hedging_set=len(names),
                sector=SECTORS.index(sector),
                currency=currency_code(deal.currency),
                notional=abs(deal.quantity) * prices * market.spot[deal.currency],
                sign=math.copysign(1.0, deal.quantity),
                side=deal.side,
                moneyness=np.log(np.maximum(prices, _LEAST) / np.maximum(deal.strikes, _LEAST)),
                expiry=[max((1, *each.days)) for each in deal.averages],
                maturity=pay if deal.side else pay[-1],
                end=pay,
                last=pay,
                **entity._asdict(),
            )
        )
        names.append(f"{sector}/{own.family or deal.commodity}")
    return np.concatenate(tables, dtype=POSITION)
