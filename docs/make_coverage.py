"""Writes the table of coverage.md, by asking the product how it would value a trade of each kind."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from grid.conventions.days import to_day
from grid.explaining.state import table_source
from grid.faults import Findings
from grid.inputs.fixings import Fixings
from grid.inputs.settings import Settings
from grid.inputs.trades import read_trades
from grid.models.registry import MODEL_TYPES
from grid.trades.book import Book, build_book
from grid.trades.methods import choose_methods
from grid.trades.types import TRADE_TYPES
from grid.trades.valuer_names import valuer_names

PAGE, MARK = Path(__file__).with_name("coverage.md"), "<!-- docs/make_coverage.py writes the table -->\n"
METHODS, REFUSED = ("fdmc", "cos", "sgbm", "lsm"), "refused"
JOB = {"as_of": "2026-12-18", "base_currency": "EUR"}
JOB |= {"equity": {"STOCK": {"currency": "EUR"}}, "commodity": {"OIL": {"currency": "EUR"}}}

# A type's plain row has its required columns, with these cells.
CELLS = {
    "start": "2028-01-03",
    "end": "2030-01-02",
    "exercise": "2027-12-30",
    "strike_date": "2027-06-30",
    "index": "EURIBOR6M",
    "index2": "EURIBOR3M",
    "rate": "0.02",
    "strike": "0.9",
    "lowest_notional": "0.5",
    "pair": "USDEUR",
    "currency": "USD",
    "settlement_currency": "EUR",
    "equity": "STOCK",
    "commodity": "OIL",
    "option_type": "call",
    "barrier": "1.2",
    "barrier_type": "up_out",
    "notional2": "1",
}
_EARLY, _BARRIER = {"exercise": "american"}, {"barrier": "1.2", "barrier_type": "up_out"}
_ON_A_PRICE = {
    "European": {},
    "with a barrier or early exercise": _EARLY,
    "with early exercise, yet to knock in": _EARLY | _BARRIER | {"barrier_type": "up_in"},
}
_PAYER, _CMS = {"option_type": "payer"}, {"coupon_index": "EURIBOR6M", "coupon_tenor": "10Y"}
_CROSS, _TWO_DATES = {"pair": "GBPUSD"}, {"exercise": "2027-12-30 2028-12-28"}
_AMERICAN = _TWO_DATES | {"exercise_style": "american"}
# The types that need other cells, or whose terms choose the valuer.
KINDS: dict[str, dict[str, dict[str, str]]] = {
    "swap": {"": {}, "with a cap or floor": {"cap": "0.04"}},
    "cross_currency_swap": {"": {"index2": "SOFR"}},
    "swaption": {
        "European": _PAYER,
        "Bermudan": _PAYER | _TWO_DATES,
        "American on an overnight rate": _PAYER | _AMERICAN | {"index": "ESTR"},
        "American on a term rate": _PAYER | _AMERICAN,
    },
    "flexi_swap": {"": _TWO_DATES},
    "structured_swap": {
        "on one rate": _CMS,
        "on two rates of a currency": _CMS | {"coupon_index2": "EURIBOR6M", "coupon_tenor2": "2Y", "gearing2": "-1"},
        "on an FX rate": {"pair": "USDEUR", "gearing": "0.1"},
    },
    "fx_option": _ON_A_PRICE | {f"on a cross, {kind}": cells | _CROSS for kind, cells in _ON_A_PRICE.items()},
    "fx_touch": {"": {}, "on a cross": _CROSS},
    "equity_option": _ON_A_PRICE,
}

Outcome = tuple[str, ...]  # by method


def rows() -> dict[str, dict[str, str]]:
    """By the words that name each in the table."""
    found = {}
    for name, kind in TRADE_TYPES.items():
        plain = {"netting_set": "A", "type": name, "position": next(iter(kind.positions)), "notional": "1"}
        if missing := sorted(kind.required.keys() - CELLS.keys()):
            raise LookupError(f"{name} requires {', '.join(missing)}: add a sample cell to CELLS in make_coverage.py")
        plain |= {column: CELLS[column] for column in kind.required}
        for words, cells in KINDS.get(name, {"": {}}).items():
            found[f"`{name}` {words}".strip()] = {"trade_id": f"{len(found):03}"} | plain | cells
    return found


def _book(trades: Sequence[dict[str, str]]) -> Book:
    settings, findings = Settings.model_validate(JOB), Findings()
    as_of, assets = to_day(settings.as_of), {"equities": settings.equities(), "commodities": settings.commodity}
    source = table_source("trades", trades)
    read = read_trades(source, settings.indices(), None, as_of, findings, as_of_is_known=True, **assets)
    book = build_book("trades.csv", read or [], as_of, Fixings({}), findings)
    if findings.faults:
        raise findings.error()
    return book


def _valuers(book: Book, rates: str, price: str, method: str) -> list[str]:
    """By trade, with all currencies' rates under one type of model, and all prices under another."""
    chosen = [("rates", name, rates) for name in ("EUR", "GBP", "USD")]
    chosen += [("fx", "GBP", price), ("fx", "USD", price), ("equity", "STOCK", price)]
    models = {(group, name): MODEL_TYPES[group][kind](type=kind) for group, name, kind in chosen}
    settings, findings = Settings.model_validate(JOB | {"simulation": {"method": method}}), Findings()
    names = valuer_names(book, choose_methods(book, settings, models, np.arange(2), {}, findings))
    refused = {fault.row for fault in findings.faults}
    return [REFUSED if row in refused else name for row, name in zip(book.rows.tolist(), names, strict=True)]


def _merged(outcomes: dict[tuple[str, str], Outcome]) -> Iterator[tuple[list[str], list[str], Outcome]]:
    """Price models, rate models, and what all their pairs have in common."""
    by_price = defaultdict(list)
    for (price, rates), outcome in outcomes.items():
        by_price[price, outcome].append(rates)
    together = defaultdict(list)
    for (price, outcome), own in by_price.items():
        together[tuple(own), outcome].append(price)
    yield from ((prices, list(own), outcome) for (own, outcome), prices in together.items())


def _listed(kinds: Sequence[str], group: str) -> str:
    return "any" if len(kinds) == len(MODEL_TYPES[group]) > 1 else ", ".join(f"`{kind}`" for kind in kinds)


def table() -> str:
    """Trades that fare alike share their lines."""
    trades, pairs = rows(), list(product(MODEL_TYPES["fx"], MODEL_TYPES["rates"]))
    book, alike = _book(list(trades.values())), defaultdict(list)
    found = {(price, rates): [_valuers(book, rates, price, method) for method in METHODS] for price, rates in pairs}
    for number, (words, cells) in enumerate(trades.items()):
        lines = []
        for prices, rates, outcome in _merged({pair: tuple(own[number] for own in found[pair]) for pair in pairs}):
            price = _listed([*MODEL_TYPES["commodity"]], "commodity") if "commodity" in cells else _listed(prices, "fx")
            lines.append((price, _listed(rates, "rates"), *(n if n == REFUSED else f"`{n}`" for n in outcome)))
        alike[tuple(lines)].append(words)
    header = ("trade", "model of its price", "model of its rates", *(f"`{method}`" for method in METHODS))
    body = [("; ".join(own) * (i == 0), *line) for lines, own in alike.items() for i, line in enumerate(lines)]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, ["---"] * len(header), *body))


def page() -> str:
    return f"{PAGE.read_text(encoding='utf-8').split(MARK)[0]}{MARK}\n{table()}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
