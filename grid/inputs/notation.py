"""How one file writes numbers and dates: decided once from all its cells, which are then respelt plainly."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from grid.faults import Refusal
from grid.inputs.source import Layout
from grid.inputs.spelling import WITH_MONTH_NAME, YEAR_LAST

DAY_FIRST, MONTH_FIRST = "day_first", "month_first"
_MARK_NAMES = {
    ".": "a decimal point",
    ",": "a decimal comma",
    DAY_FIRST: "the day first",
    MONTH_FIRST: "the month first",
}
_SPACES = " \u00a0\u202f\u2009'\u2019"
_NUMBER = re.compile(
    rf"(?P<lead>(?:atm *)?[-+\u2212\u2013(]? ?)(?P<digits>[0-9.,][0-9.,{_SPACES}]{{0,40}}?)"
    r"(?P<power>e[-+]?[0-9]{1,4})?\s?(?P<unit>%|bps?)?(?P<trail>[-)]?)",
    re.IGNORECASE,
)
_READINGS = {
    mark: re.compile(
        # Groups of three, or of two as in India; the first has no leading 0.
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{other}{_SPACES}])(?:(?:[0-9]{{3}}(?P=by))*|(?:[0-9]{{2}},)+)[0-9]{{3}})"
        rf"(?P<fraction>[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_BETWEEN_ENTRIES = re.compile(r"(\s+|:)")
_PLAIN = re.compile(r"[0-9]+|\d{4}-\d\d-\d\d|[A-Za-z_]\w*|\d+[A-Za-z]+", re.ASCII)


class Notation:
    def __init__(self, layout: Layout, is_comma_separated: bool) -> None:
        self._layout, self._is_comma_separated = layout, is_comma_separated
        self._votes: Counter[tuple[str, str]] = Counter()  # by question and answer
        self._witnesses: dict[tuple[str, str], str] = {}
        self._groups_by_points = False
        self.is_plain = layout.decimal != ","  # and then no cell needs respelling
        self.respelt = lru_cache(maxsize=1 << 16)(self._respelt)

    def observe(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if not _PLAIN.fullmatch(cell):
                for entry in _entries(cell):
                    question, readings = _readings(entry)
                    is_as_written = not question or readings.get(".") == entry
                    self.is_plain &= is_as_written and (
                        len(readings) < 2 or self._is_comma_separated or _agree(readings)
                    )
                    if len(readings) == 1:
                        self._votes[vote := (question, next(iter(readings)))] += 1
                        self._groups_by_points |= vote == ("decimal", ",") and "." in entry
                        self._witnesses[vote] = min(entry, self._witnesses.get(vote, entry))

    def is_doubtfully_grouped(self, cell: str) -> bool:
        """Whether `cell` is read as thousands, and would be a decimal in another file."""
        question, readings = _readings(cell)
        is_open = question == "decimal" and len(readings) == 2 and not _agree(readings)
        return is_open and self._layout.decimal is None and "." not in self.respelt(cell)

    def _respelt(self, cell: str) -> str:
        return cell if _PLAIN.fullmatch(cell) else "".join(map(self._entry, _entries(cell)))

    def _entry(self, entry: str) -> str:
        question, readings = _readings(entry)
        if not readings:
            return entry
        if _agree(readings) and question != "short dates":
            return next(iter(readings.values()))
        key, options = ("decimal", (".", ",")) if question == "decimal" else ("dates", (DAY_FIRST, MONTH_FIRST))
        section = f"format.{self._layout.table}" if self._layout.table else "format"
        fix = f'set {key} = "{options[0]}" or "{options[1]}" under [{section}] in the job file'
        if setting := getattr(self._layout, key):
            if setting not in readings:
                cause = f'has {_MARK_NAMES[next(iter(readings))]}, but the job file has {key} = "{setting}"'
                raise Refusal(cause, f"correct the cell, or {fix}")
            return readings[setting]
        if question == "short dates":
            raise Refusal("has a year of two digits, which could also come first", f"write the year in full, or {fix}")
        answers = sorted(
            (each for each in options if self._votes[question, each]), key=lambda a: -self._votes[question, a]
        )
        if len(readings) == 1:
            if answers and answers[0] not in readings:
                cause = f"has {_MARK_NAMES[next(iter(readings))]}, but {self._witnesses[question, answers[0]]!r}"
                raise Refusal(f"{cause} in the same file has {_MARK_NAMES[answers[0]]}", "write them all one way")
            return next(iter(readings.values()))
        if question == "dotted dates":
            answers = answers or [DAY_FIRST]
        elif question == "decimal" and self._is_comma_separated and "," not in entry and not self._groups_by_points:
            answers = [*{*answers, "."}]  # which is what separating by commas implies
        if len(answers) != 1:
            raise Refusal(f"could be {' or '.join(readings.values())}, and the file does not say which", fix)
        return readings[answers[0]]


def is_figure(cell: str) -> bool:
    return _readings(cell)[0] == "decimal"


def _agree(readings: dict[str, str]) -> bool:
    return len(readings) == 2 and len({*readings.values()}) == 1


def _entries(cell: str) -> Iterator[str]:
    """The cell, or the entries of a list of dates or amounts with what stands between them."""
    if _BETWEEN_ENTRIES.search(cell) and not (_readings(cell)[0] or any(f.fullmatch(cell) for f in WITH_MONTH_NAME)):
        yield from _BETWEEN_ENTRIES.split(cell)
    else:
        yield cell


def _readings(entry: str) -> tuple[str, dict[str, str]]:
    """The question that its meaning turns on, and its plain spelling under each answer that it fits."""
    if match := YEAR_LAST.fullmatch(entry):
        first, second, year = int(match[1]), int(match[3]), match[4]
        question = "short dates" if len(year) == 2 else "dotted dates" if match[2] == "." else "dates"
        if len(year) == 2 and year >= "70":  # either century could be meant
            return "", {}
        orders = {DAY_FIRST: (second, first), MONTH_FIRST: (first, second)}
        full = year.rjust(4, "_").replace("__", "20")
        return question, {order: f"{full}-{m:02}-{d:02}" for order, (m, d) in orders.items() if m <= 12}
    if not (match := _NUMBER.fullmatch(entry)):
        return "", {}
    lead, trail = match["lead"].replace(" ", "").replace("\u2212", "-").replace("\u2013", "-"), match["trail"]
    if (lead, trail) in (("(", ")"), ("", "-")):
        lead = "-"
    elif trail or "(" in lead:
        return "", {}
    tail, readings = (match["power"] or "") + (match["unit"] or ""), {}
    for mark, pattern in _READINGS.items():
        if parts := pattern.fullmatch(match["digits"]):
            if parts["by"] in (".", ",") and (match["power"] or match["unit"] == "%"):
                continue  # 2.125% is no grouped number
            whole = parts["whole"].replace(parts["by"], "") if parts["by"] else parts["whole"]
            readings[mark] = lead + whole + (parts["fraction"] or "").replace(",", ".") + tail
    return ("decimal", readings) if readings else ("", {})
