"""ORE's fixings as rows of fixings.csv."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from grid.conventions.days import to_date
from grid.conventions.indices import Index
from grid.ore import words
from grid.ore.indices import find_index
from grid.ore.ledger import Ledger, Place
from grid.ore.text_files import Datum


class History:
    """Fixings up to as_of, by ORE's name in capitals."""

    def __init__(self, as_of: int, ledger: Ledger) -> None:
        self._as_of, self._ledger = as_of, ledger
        self._values: dict[str, dict[int, float]] = defaultdict(dict)
        self._places: dict[str, Place] = {}

    def read(self, data: Iterable[Datum], file: str) -> None:
        for day, key, value, line in data:
            name = key.upper()
            if day > self._as_of:
                self._ledger.note(f"{file}: fixings after {to_date(self._as_of)} are left out.")
                continue
            self._places.setdefault(name, Place(file, line))
            if self._values[name].setdefault(day, value) != value:
                reason = "an earlier line has another value, and ORE too keeps the first"
                self._ledger.unused("fixing", f"{key} {to_date(day)}", Place(file, line), reason)
                self._ledger.note(f"{file}: some fixings are given twice with different values. The first is kept.")

    def of_fx_index(self, name: str, pair: tuple[str, str]) -> Mapping[int, float]:
        """Prices of the pair's first currency, from the index in either direction."""
        source = name.upper()[: -len("EUR-USD")]
        inverse = self._values.get(source + "-".join(pair[::-1]), {})
        return {day: 1.0 / value for day, value in inverse.items() if value} | self._values.get(
            source + "-".join(pair), {}
        )

    def rows(self, indices: Collection[Index], fx_indices: Collection[str]) -> Iterator[tuple[str, int, float]]:
        sources = {(name.upper()[:-7], frozenset(words.fx_index(name))) for name in fx_indices}
        for name, values in self._values.items():
            if (index := find_index(name)) and index in indices:
                yield from ((index.name, day, value) for day, value in sorted(values.items()))
            elif (name[:-7], frozenset(name[-7:].split("-"))) not in sources:
                self._ledger.unused("fixings", name, self._places[name], "no trade of the job fixes on it")
        for pair in sorted({tuple(sorted(pair)) for _, pair in sources}):
            names = sorted(name for name in fx_indices if set(words.fx_index(name)) == set(pair))
            yield from self._of_pair(names)

    def _of_pair(self, names: list[str]) -> Iterator[tuple[str, int, float]]:
        """A job has one fixing for a pair and a day, whatever its source."""
        pair = words.fx_index(names[0])
        series = [self.of_fx_index(name, pair) for name in names]
        for day in sorted({day for each in series for day in each}):
            values = [each[day] for each in series if day in each]
            if max(values) - min(values) <= 1e-12 * abs(values[0]):
                yield "".join(pair), day, values[0]
            else:
                place = next(self._places[name] for name in self._places if name.startswith("FX-"))
                reason = f"trades fix on {' and '.join(names)}, which differ, and a job has one fixing for a pair"
                self._ledger.unsupported("fixing", f"{''.join(pair)} {to_date(day)}", Place(place.file), reason)
