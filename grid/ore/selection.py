"""ORE's quotes of one day, and the account of what becomes of each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from grid.conventions.days import Period, day_of, to_date
from grid.conventions.indices import Index
from grid.faults import Findings, Refusal
from grid.inputs.quotes import KINDS, Quote, Quotes
from grid.market.curves import Curves
from grid.ore import words
from grid.ore.ledger import Ledger, Place, Unsupported
from grid.ore.text_files import Datum

CURVE_KINDS = ("zero", "discount", "deposit", "swap")
When = Period | int | None


class Entry(NamedTuple):
    key: str
    value: float
    file: str
    line: int

    @property
    def measure(self) -> str:
        """Such as RATE or RATE_NVOL."""
        return self.key.split("/")[1]

    @property
    def terms(self) -> list[str]:
        """What follows the currency or name."""
        return self.key.split("/")[3:]

    @property
    def place(self) -> Place:
        return Place(self.file, self.line)


class Address(NamedTuple):
    kind: str
    name: str
    expiry: When = None
    tenor: When = None
    strike: str = ""


class Taken(NamedTuple):
    value: float
    key: str
    shift: float | None = None


class Selection:
    def __init__(self, as_of: int | None, ledger: Ledger) -> None:
        """Without `as_of`, the quotes must all be of one day."""
        self.ledger, self._day, self._is_day_given = ledger, as_of, as_of is not None
        self.taken: dict[Address, Taken] = {}
        self.indices: dict[str, Index] = {}  # that the quotes taken may name
        self._groups: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        self._open: dict[str, Entry] = {}

    @property
    def as_of(self) -> int:
        assert self._day is not None
        return self._day

    def read(self, data: Iterable[Datum], file: str) -> None:
        for day, key, value, line in data:
            self._day = day if self._day is None else self._day
            entry, parts = Entry(key, value, file, line), key.split("/", 3)
            if day != self._day and not self._is_day_given:
                entry.place.refuse(f"there are quotes of {to_date(self._day)} and of {to_date(day)}", "give --as-of")
            elif day != self._day:
                self.ledger.note(f"{file}: quotes of other days than {to_date(self._day)} are left out.")
            elif len(parts) < 3 or not parts[0].isupper():
                entry.place.refuse(f"{key[:80]!r} is not the key of a quote", "write it as ORE does: FX/RATE/EUR/USD")
            elif (first := self._open.setdefault(key, entry)) is entry:
                self._groups[parts[0]][parts[2]].append(entry)
            elif first.value != value and first.file != file:
                cause = f"{key} is {value} here and {first.value} in {first.file}, row {first.line}"
                entry.place.refuse(cause, "name the one file to use with --market")
            elif first.value != value:
                self.ledger.unused(
                    "quote", key, entry.place, f"row {first.line} has another value, and ORE too keeps the first"
                )
                self.ledger.note(f"{file}: some quotes are given twice with different values. The first is kept.")

    def __len__(self) -> int:
        return len(self._open)

    def of(self, instrument: str, subject: str | None = None) -> list[Entry]:
        """The quotes of an instrument, whose third term is `subject` if that is given."""
        groups = self._groups[instrument]
        return [
            entry for group in (groups.values() if subject is None else [groups.get(subject, [])]) for entry in group
        ]

    @contextmanager
    def reading(self, entry: Entry) -> Iterator[None]:
        """A quote that the job needs, and that is listed if it turns out not to be understood."""
        try:
            yield
        except Refusal as refusal:
            self.unsupported([entry], f"a part of its key {refusal.cause}")
        except Unsupported as problem:
            self.unsupported([entry], problem.reason)

    def take(self, entry: Entry, address: Address, value: float | None = None, shift: float | None = None) -> None:
        value, kind = entry.value if value is None else value, KINDS[address.kind]
        if any(when is not None and day_of(when, self.as_of) <= self.as_of for when in (address.expiry, address.tenor)):
            self.unused([entry], "it does not end after as_of")
        elif not (abs(value) < 1.0 if address.strike.endswith(("RR", "BF")) else kind.allows(value)):
            self.unsupported([entry], f"as a {address.kind} quote it is {value:g}, which is not {kind.allowed}")
        elif (first := self.taken.setdefault(address, Taken(value, entry.key, shift))).value != value:
            self.unsupported([entry], f"it quotes the same as {first.key}, with another value")
        self._open.pop(entry.key, None)

    def used(self, entries: Iterable[Entry]) -> None:
        """Quotes that went into another."""
        for entry in entries:
            self._open.pop(entry.key, None)

    def unused(self, entries: Iterable[Entry], reason: str) -> None:
        for entry in entries:
            if self._open.pop(entry.key, None):
                self.ledger.unused("quote", entry.key, entry.place, reason)

    def unsupported(self, entries: Iterable[Entry], reason: str) -> None:
        for entry in entries:
            if self._open.pop(entry.key, None):
                self.ledger.unsupported("quote", entry.key, entry.place, reason)

    def close(self) -> None:
        self._groups.clear()
        self.unused([*self._open.values()], "no curve, spot, volatility or name of the job is built on it")

    def tenors(self, name: str, *kinds: str) -> list[Period | int]:
        return [
            each.tenor for each in self.taken if each.name == name and each.kind in kinds and each.tenor is not None
        ]

    def has_curve(self, index: Index) -> bool:
        return bool(self.tenors(index.name, "zero", "discount", "swap"))

    def curves(self, base: str) -> Curves:
        """From the rate quotes taken so far. Their faults are left for the check of the job to report."""
        quotes = [
            Quote(each.kind, each.name, None, each.tenor, None, taken.value, row, ("", words.written(each.tenor), ""))
            for row, (each, taken) in enumerate(self.taken.items())
            if each.kind in CURVE_KINDS and each.tenor is not None
        ]
        return Curves(Quotes("market.csv", Findings(), quotes), self.as_of, base, self.indices, {})

    def rows(self) -> Iterator[dict[str, object]]:
        def order(address: Address) -> tuple[object, ...]:
            days = (0 if when is None else day_of(when, self.as_of) for when in (address.expiry, address.tenor))
            return [*KINDS].index(address.kind), address.name, *days, address.strike

        for address in sorted(self.taken, key=order):
            dates = {
                name: words.written(when)
                for name in ("expiry", "tenor")
                if (when := getattr(address, name)) is not None
            }
            row = {"kind": address.kind, "name": address.name, **dates, "strike": address.strike or None}
            yield row | {"value": self.taken[address].value, "shift": self.taken[address].shift}
