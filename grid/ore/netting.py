"""ORE's netting set definitions as the rows of netting_sets.csv.

A term that we lack is listed with what stands in for it, since leaving out a whole agreement would be further off.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from grid.conventions.days import Period
from grid.conventions.indices import Index
from grid.ore import words
from grid.ore.indices import find_index
from grid.ore.ledger import Ledger, Place, Unsupported
from grid.ore.nodes import Node
from grid.ore.portfolio import Owner

_csa = words.among({"Bilateral": "bilateral", "CallOnly": "call_only", "PostOnly": "post_only"})
_AMOUNTS = ("threshold", "own_threshold", "minimum_transfer", "independent_amount")


@dataclass
class Definition:
    place: Place
    columns: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    index: Index | None = None


def read_definitions(entries: Iterable[Node], file: str, definitions: dict[str, Definition]) -> None:
    for node in entries:
        place = Place(file, node.line)
        try:
            if node.tag != "NettingSet":
                raise Unsupported(f"<{node.tag[:80]}> is not a <NettingSet>")
            name = (node.child("NettingSetDetails") or node).need("NettingSetId", str)
        except Unsupported as problem:
            place.refuse(problem.reason, "correct it, or remove it")
        if first := definitions.get(name):
            place.refuse(f"netting set {name!r} is also in {first.place.file}, row {first.place.line}", "keep one")
        definitions[name] = _definition(node, place)


def _definition(node: Node, place: Place) -> Definition:
    found = Definition(place)
    try:
        node.ignore("Counterparty", "CounterParty")  # the trades name it
        if node.get("ActiveCSAFlag", words.flag, node.child("CSADetails") is not None):
            _read_agreement(node.part("CSADetails"), found)
        else:
            node.ignore("CSADetails")
    except Unsupported as problem:
        return Definition(place, problems=[f"{problem.reason}; if skipped, the set has no collateral"])
    try:
        node.check_all_read()
    except Unsupported as problem:
        found.problems.append(f"{problem.reason}; if skipped, the set is without that term and any other unknown one")
    return found


def _read_agreement(node: Node, found: Definition) -> None:
    csa, currency = node.get("Bilateral", _csa, "bilateral"), node.need("CSACurrency", words.currency)
    period = node.need("MarginPeriodOfRisk", words.period)
    if period.months:
        raise Unsupported("a margin period in months is not supported")
    sides = {
        term: [node.get(f"{term}{side}", words.number, 0.0) for side in ("Receive", "Pay")]
        for term in ("Threshold", "MinimumTransferAmount", "CollateralCompoundingSpread")
    }
    thresholds, transfers, spreads = sides.values()
    if csa != "bilateral":  # the terms of a side that never posts are idle
        thresholds[csa == "call_only"] = 0.0
    found.columns = {
        "csa": csa,
        "threshold": thresholds[0],
        "own_threshold": thresholds[1],
        "minimum_transfer": transfers[0],
        "margin_period": f"{period.days}D",
        "collateral_currency": currency,
        "collateral_spread": spreads[0] or None,
    }
    for term in ("MinimumTransferAmount", "CollateralCompoundingSpread"):
        if sides[term][0] != sides[term][1]:
            found.problems.append(f"<{term}Pay> and <{term}Receive> differ; if skipped, the second holds for both")
    if independent := node.child("IndependentAmount"):
        independent.only("IndependentAmountType", str.upper, "FIXED")
        found.columns["independent_amount"] = held = independent.get("IndependentAmountHeld", words.number, 0.0)
        if held and (any(thresholds) or csa != "bilateral"):
            found.problems.append(
                "ORE counts the independent amount before the threshold; if skipped, it is held on top"
            )
    if frequencies := node.child("MarginingFrequency"):
        days = {frequencies.get(tag, words.period, Period(days=1)) for tag in ("CallFrequency", "PostFrequency")}
        if days != {Period(days=1)}:
            found.problems.append("margin is not called daily; if skipped it is, so lengthen margin_period to match")
    if name := node.get("Index", str, None):
        if (index := find_index(name)) and index.compounds and index.currency == currency:
            found.index, found.columns["collateral_index"] = index, index.name
        else:
            found.problems.append(
                f"{name[:80]!r} is not a known overnight index of {currency}; if skipped, cash earns the discount rate"
            )
    if (eligible := node.child("EligibleCollaterals")) and {
        each.value(str) for each in eligible.items("Currencies", "Currency")
    } - {currency}:
        found.problems.append(f"collateral in other currencies is not supported; if skipped, all is in {currency}")
    if node.get("ApplyInitialMargin", words.flag, False):
        found.problems.append("its initial margin is not in these files; if skipped it has none, so add initial_margin")
    node.ignore("InitialMarginType", "CalculateIMAmount", "CalculateVMAmount", "NonExemptIMRegulations")


def netting_rows(
    owners: Mapping[str, Owner],
    definitions: Mapping[str, Definition] | None,
    base: str,
    prices: Mapping[str, float],
    ledger: Ledger,
) -> Iterator[dict[str, Any]]:
    """`definitions` is None without a netting file, and `prices` are today's, in base currency."""
    if definitions is None:
        ledger.note("There is no netting file, so no netting set has collateral.")
    for name, definition in (definitions or {}).items():
        if name not in owners:
            ledger.unused("netting set", name, definition.place, "no trade of the job is in it")
    for name, owner in owners.items():
        row: dict[str, Any] = {"netting_set": name, "counterparty": owner.counterparty}
        if owner.stands_alone:
            ledger.note("A trade without a <NettingSetId> has a netting set to itself.")
        elif definitions is not None and name not in definitions:
            ledger.unsupported("netting set", name, owner.place, "it is not defined; if skipped, it has no collateral")
        elif definitions:
            definition = definitions[name]
            row |= definition.columns
            if row.get("minimum_transfer"):
                ledger.note(
                    "A margined set starts with the collateral that its value calls for. ORE starts with none if that "
                    "is less than the minimum transfer. Give each set's balance as collateral_held."
                )
            for problem in [*definition.problems, *_convert_amounts(row, base, prices)]:
                ledger.unsupported("netting set", name, definition.place, problem)
        yield row


def _convert_amounts(row: dict[str, Any], base: str, prices: Mapping[str, float]) -> list[str]:
    currency = row.get("collateral_currency", base)
    if currency == base or not (amounts := [name for name in _AMOUNTS if row.get(name)]):
        return []
    if currency in prices:  # without a spot the job is refused, for its collateral
        row |= {name: row[name] * prices[currency] for name in amounts}
        return [f"its amounts are in {currency}; if skipped, they are fixed in {base} at today's spot"]
    return [f"its amounts are in {currency}, which has no spot; if skipped, convert them to {base} by hand"]
