"""Reads job.toml, turning what is wrong with it into faults that name the line and the key."""

import copy
import functools
import operator
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import UnionType
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from grid.faults import Findings, Refusal, closest, suggest
from grid.inputs import ceilings
from grid.inputs.section import Section
from grid.inputs.source import Source
from grid.inputs.toml_lines import Key, TomlLines, depth_in

Checked = TypeVar("Checked", bound=Section)
_MOST_LEVELS = 32
_DEEP_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}"""
)  # tomllib is quadratic in these


@dataclass(frozen=True)
class JobFile:
    name: str
    lines: TomlLines
    content: dict[str, Any]
    findings: Findings
    faulty: set[tuple[str | int, ...]] = field(default_factory=set)  # the keys that `validate` has had to do without

    @staticmethod
    def read(source: Source | None, findings: Findings) -> "JobFile | None":
        if source is None or (text := source.text(findings)) is None:
            return None
        text = text if "\n" in text else text.replace("\r", "\n")
        try:
            if _DEEP_KEY.search(text) or _depth(content := tomllib.loads(text)) > _MOST_LEVELS:
                raise ValueError(f"it is nested more than {_MOST_LEVELS} deep")
            return JobFile(source.name, TomlLines(text if source.has_lines else ""), content, findings)
        except (ValueError, RecursionError) as error:
            line = re.search(r"at line (\d+)", str(error))
            row = int(line[1]) if line else text.rstrip().count("\n") + 1
            fix = "write key = value, once for each key, with text in straight quotes, 0.025 and 2026-12-18"
            if not source.name.lower().endswith(".toml"):  # most likely one of the job's tables
                fix = f"name a job.toml, or the folder that holds one; if this is the job's file, {fix}"
            findings.fault(source.name, row, f"this is not valid TOML: {error}", fix)
            return None

    def fault(self, key: Key, cause: str, fix: str) -> None:
        written = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
        self.findings.fault(self.name, self.lines.of(key), f"{written} {cause}", fix)

    def spoils(self, *key: str) -> bool:
        """Whether a fault at, above or below `key` may be why it lacks the value that was meant."""
        return any(faulty[: len(key)] == key[: len(faulty)] for faulty in self.faulty)

    def validate(self, section: type[Checked], content: Mapping[str, Any], key: Key = ()) -> Checked | None:
        """`content` as a `section`. Faulty parts are reported and left out, so that the rest can still be checked."""
        remaining, first_pass = copy.deepcopy(dict(content)), True
        while True:
            try:
                return section.model_validate(remaining)
            except ValidationError as error:
                problems = [(tuple(p for p in e["loc"] if p != "[key]"), e) for e in error.errors()]
            if first_pass:
                self._report(section, key, problems)
            first_pass, parts = False, {_part_at_fault(remaining, place) for place, _ in problems}
            if () in parts:
                return None
            for part in sorted(parts, reverse=True):  # so that no removal moves or removes a later one
                del functools.reduce(operator.getitem, part[:-1], remaining)[part[-1]]  # type: ignore[arg-type]

    def _report(self, section: type[Section], key: Key, problems: list[tuple[Any, Any]]) -> None:
        unknown = [place for place, problem in problems if problem["type"] == "extra_forbidden"]
        meant = {(*at[:-1], close) for at in unknown if (close := closest(at[-1], _keys_beside(section, at)))}
        meant |= {place[-1:] for place in unknown if _belongs_on_top(section, place)}
        self.faulty.update((*key, *place) for place in meant.union(place for place, _ in problems))
        for place, problem in problems[: ceilings.FAULTS]:
            if problem["type"] != "missing" or place not in meant:
                self.fault((*key, *place), *_explain(section, place, problem))


def _depth(content: Any) -> int:
    inner = content.values() if isinstance(content, dict) else content if isinstance(content, list) else ()
    return 1 + max(map(_depth, inner), default=0)


def _explain(section: type[Section], place: Key, problem: Any) -> tuple[str, str]:
    if problem["type"] == "extra_forbidden":
        if _belongs_on_top(section, place):
            return "is not a setting of this section", "move it above the first [section]"
        if tuple(place[:-1]) == ("columns",) and not isinstance(problem["input"], dict):
            return "does not name a table", "put it under [columns.trades], or the section of another table"
        return "is not a known setting", suggest(str(place[-1]), _keys_beside(section, place))
    if problem["type"] == "missing":
        return "is missing", "add it"
    value = problem["input"]
    shown = repr(value) if isinstance(value, str) else str(value)
    given = "" if isinstance(value, dict | list) else f"= {shown:.80} "
    if isinstance(refusal := problem.get("ctx", {}).get("error"), Refusal):
        return given + refusal.cause, refusal.fix
    wanted = re.sub(r"a valid dictionary.*", "a table", problem["msg"].removeprefix("Input "))
    if problem["type"] in ("int_type", "float_type") and isinstance(value, str):
        wanted += ", without quotes or units"
    return f"{given}is not valid", f"it {wanted.replace('a valid string', 'text in quotes')}"


def _keys_beside(section: Any, place: Key) -> list[str]:
    for part in place[:-1]:
        is_section = isinstance(section, type) and issubclass(section, Section)
        section = section.model_fields[part].annotation if is_section else get_args(section)[-1]
        if isinstance(section, UnionType):  # a section that may be left out
            section = get_args(section)[0]
    return list(section.model_fields)


def _belongs_on_top(section: type[Section], place: Key) -> bool:
    return len(place) > 1 and place[-1] in section.model_fields


def _part_at_fault(content: Any, place: Key) -> tuple[str | int, ...]:
    """What stands at `place`, or the table that lacks it, or the whole of the list's entry that it is in."""
    entry = next((depth for depth, part in enumerate(place, 1) if isinstance(part, int)), len(place))
    return tuple(place[: min(entry, depth_in(content, place))])
