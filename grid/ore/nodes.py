"""XML elements that remember whether they were read, so that no term is passed over unnoticed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from grid.faults import Refusal
from grid.ore.ledger import Unsupported

T = TypeVar("T")
D = TypeVar("D")


@dataclass(slots=True)
class Node:
    tag: str
    line: int
    attributes: dict[str, str]  # those not read yet
    text: str = ""  # not read yet
    children: list["Node"] = field(default_factory=list)
    is_read: bool = False

    @property
    def is_empty(self) -> bool:
        return not self.text and all(child.is_empty for child in self.children)

    def every(self, tag: str) -> list["Node"]:
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.is_read = True
        return found

    def child(self, tag: str) -> "Node | None":
        """None if it is absent or blank, which ORE takes for the same."""
        found = self.every(tag)
        if len(found) > 1:
            raise Unsupported(f"<{tag}> is given more than once", found[1].line)
        if found and found[0].is_empty:
            found[0].pass_over()
            return None
        return found[0] if found else None

    def part(self, tag: str) -> "Node":
        if (found := self.child(tag)) is None:
            raise Unsupported(f"<{self.tag}> has no <{tag}>", self.line)
        return found

    def value(self, parse: Callable[[str], T]) -> T:
        text, self.text = self.text, ""
        return self._parsed(f"<{self.tag}>", text, parse)

    def attribute(self, name: str, parse: Callable[[str], T]) -> T | None:
        text = self.attributes.pop(name, "").strip()
        return self._parsed(name, text, parse) if text else None

    def need(self, tag: str, parse: Callable[[str], T]) -> T:
        return self.part(tag).value(parse)

    def get(self, tag: str, parse: Callable[[str], T], default: D) -> T | D:
        found = self.child(tag)
        return found.value(parse) if found else default

    def items(self, group: str, tag: str) -> list["Node"]:
        found = self.child(group)
        return found.every(tag) if found else []

    def only(self, tag: str, parse: Callable[[str], Any], supported: Any) -> None:
        """A term that may be left out, or have the one value that we support."""
        if found := self.child(tag):
            text = found.text
            if found.value(parse) != supported:
                raise Unsupported(f"<{tag}> {text[:80]!r} is not supported", found.line)

    def blank(self, *tags: str) -> None:
        """Terms that we support only if they say nothing."""
        for tag in tags:
            if found := self.child(tag):
                raise Unsupported(f"<{tag}> is not supported", found.line)

    def ignore(self, *tags: str) -> None:
        """Terms without an effect on any flow."""
        for child in self.children:
            if child.tag in tags:
                child.pass_over()

    def pass_over(self) -> None:
        self.is_read, self.text, self.attributes, self.children = True, "", {}, []

    def check_all_read(self) -> None:
        if self.attributes:
            raise Unsupported(f"attribute {min(self.attributes)[:80]!r} of <{self.tag}> is not supported", self.line)
        if self.text:
            raise Unsupported(f"the text {self.text[:80]!r} in <{self.tag}> is not understood", self.line)
        for child in self.children:
            if not child.is_read:
                raise Unsupported(f"<{child.tag[:80]}> in <{self.tag}> is not supported", child.line)
            child.check_all_read()

    def _parsed(self, subject: str, text: str, parse: Callable[[str], T]) -> T:
        if not text:
            raise Unsupported(f"{subject} has no value", self.line)
        try:
            return parse(text)
        except Refusal as refusal:
            raise Unsupported(f"{subject} {text[:80]!r} {refusal.cause}", self.line) from None
