"""Tells which netting sets a step can have changed, so that the others are not run again."""

import hashlib
import io
import pickle
from dataclasses import replace
from typing import Any

import numpy as np

from engine.numerics.arrays import offsets
from grid.explaining.state import State
from grid.job import Job

# These reach a run only through the scenario and the flows, which are compared as they were resolved.
_RESOLVED = {"model", "calibration", "index", "equity", "commodity", "fx_quoting", "credit", "wrong_way"}


def digest(value: Any) -> bytes:
    pickler = pickle.Pickler(file := io.BytesIO())
    pickler.fast = True  # or equal values would differ by which of their parts are shared
    pickler.dump(value)
    return hashlib.sha256(file.getvalue()).digest()


def fingerprints(state: State, job: Job) -> dict[str, bytes]:
    """Of all that each netting set's value and CVA depend on. A set without a future flow has none."""
    book, scenario, settings = job.book, job.scenarios[0], job.settings
    spots = {name: scenario.market.spot[name] for name in scenario.market.discount}
    common = replace(scenario, market=replace(scenario.market, spot=spots), credit={}, wrong_ways={})
    days = job.date_days, job.frame.value_days, book.horizon, state.stepped_as
    shared = digest((settings.model_dump(exclude=_RESOLVED), common, days))
    hashes: dict[int, Any] = {}
    amounts = np.column_stack([book.flows.table[name] for name in ("amount", "notional")])  # with the fixings in them
    bounds = offsets(book.flows.table["trade"], len(book.ids))
    for trade in np.flatnonzero(book.last_payments > 0).tolist():
        if (number := int(job.set_of_trade[trade])) not in hashes:
            each = job.netting_sets[number]
            names = [name or "" for name in settings.parties(each.counterparty)[: 1 + settings.xva.first_to_default]]
            credit = [(scenario.credit[name], scenario.wrong_ways.get(name)) for name in names]
            hashes[number] = hashlib.sha256(shared + digest((replace(each, row=0), credit)))
        hashes[number].update(repr(sorted(state.trades[book.ids[trade]].items())).encode())
        hashes[number].update(amounts[bounds[trade] : bounds[trade + 1]].tobytes())
        hashes[number].update(digest(book.deals[trade]) if trade in book.deals else b"")
    return {job.netting_sets[number].name: own.digest() for number, own in hashes.items()}
