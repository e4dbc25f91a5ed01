"""Checks of FX options' barriers and strikes against today's spot."""

from collections.abc import Mapping

from engine.trades.options import FxOption
from grid.faults import Findings, some
from grid.trades.book import Book

_REMOTE = 20.0  # times the spot, either way


def check_levels(book: Book, spots: Mapping[str, float], findings: Findings) -> None:
    remote = {}
    for trade, option in book.options:
        if not (isinstance(option, FxOption) and {option.first, option.second} <= spots.keys()):
            continue
        spot, name = spots[option.first] / spots[option.second], book.ids[trade]
        if option.side and not 1.0 / _REMOTE < option.strike / spot < _REMOTE:
            remote[trade] = f"{name} ({option.strike:.6g} against {spot:.6g})"
        if (below := spot <= option.lower * (1.0 + 1e-12)) or spot >= option.upper * (1.0 - 1e-12):
            level = option.lower if below else option.upper
            cause = f"trade {name!r}: the spot {spot:.6g} has already reached its barrier {level:.6g}"
            fix = "set its status to knocked_in or knocked_out, or correct barrier and barrier_type"
            findings.fault(book.file, int(book.rows[trade]), cause, fix)
    if remote:
        findings.warn(
            f"The strike is far from the spot, and the value unreliable, for trade {some(remote.values())}. "
            "Check its unit and the direction of the pair."
        )
