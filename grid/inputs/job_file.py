"""Reads job.toml, turning what is wrong with it into faults that name the line and the key."""

import copy
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from grid.faults import Findings, Refusal, suggest
from grid.inputs.section import Section
from grid.inputs.source import Source

Key = Sequence[str | int]
Checked = TypeVar("Checked", bound=Section)


@dataclass(frozen=True)
class JobFile:
    name: str
    text: str
    content: dict[str, Any]
    findings: Findings

    @staticmethod
    def read(source: Source | None, findings: Findings) -> "JobFile | None":
        if source is None or (text := source.text(findings)) is None:
            return None
        try:
            return JobFile(source.name, text, tomllib.loads(text), findings)
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"at line (\d+)", str(error))
            fix = "check this line's quotes, brackets and dates"
            findings.fault(source.name, int(line[1]) if line else None, f"this is not valid TOML: {error}", fix)
            return None

    def fault(self, key: Key, cause: str, fix: str) -> None:
        written = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
        self.findings.fault(self.name, self._line(key), f"{written} {cause}", fix)

    def validate(self, section: type[Checked], content: Mapping[str, Any], key: Key = ()) -> Checked | None:
        """`content` as a `section`. Faulty parts are reported and left out, so that the rest can still be checked."""
        remaining, first_pass = copy.deepcopy(dict(content)), True
        while True:
            try:
                return section.model_validate(remaining)
            except ValidationError as error:
                problems = [(tuple(p for p in e["loc"] if p != "[key]"), e) for e in error.errors()]
            if first_pass:
                for place, problem in problems:
                    self.fault((*key, *place), *_explain(section, place, problem))
            first_pass = False
            if not any([_remove(remaining, place) for place, _ in reversed(problems)]):  # noqa: C419 (all must go)
                return None

    def _line(self, key: Key) -> int | None:
        """The line on which the deepest part of `key` that is written stands."""
        found, lines = None, [line.partition("#")[0] for line in self.text.splitlines()]
        for part in key:
            word = re.compile(rf"""(^|[\s\[.{{,"']){re.escape(str(part))}["']?\s*[=\].]""")
            if isinstance(part, str):
                found = next((i for i in range(found or 0, len(lines)) if word.search(lines[i])), found)
        return None if found is None else found + 1


def _explain(section: type[Section], place: Key, problem: Any) -> tuple[str, str]:
    if problem["type"] == "extra_forbidden":
        return "is not a known setting", suggest(str(place[-1]), _keys_beside(section, place))
    if problem["type"] == "missing":
        return "is missing", "add it"
    given = "" if isinstance(problem["input"], dict | list) else f"= {problem['input']!r:.80} "
    if isinstance(refusal := problem.get("ctx", {}).get("error"), Refusal):
        return given + refusal.cause, refusal.fix
    wanted = re.sub(r"a valid dictionary.*", "a table", problem["msg"].removeprefix("Input "))
    return f"{given}is not valid", f"it {wanted}"


def _keys_beside(section: Any, place: Key) -> list[str]:
    for part in place[:-1]:
        is_section = isinstance(section, type) and issubclass(section, Section)
        section = section.model_fields[part].annotation if is_section else get_args(section)[-1]
    return list(section.model_fields)


def _remove(content: Any, place: Key) -> bool:
    """Remove what stands at `place`, or the table that lacks it."""
    for depth in range(len(place), 0, -1):
        parent = content
        try:
            for part in place[: depth - 1]:
                parent = parent[part]
            del parent[place[depth - 1]]
        except (LookupError, TypeError):
            continue
        return True
    return False
