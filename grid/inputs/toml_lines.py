"""Where a key stands in a TOML text, which the parser does not say."""

import tomllib
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

Key = Sequence[str | int]
_PATIENCE = 2**23  # characters parsed in all, after which faults go without their lines


def depth_in(content: Any, key: Key) -> int:
    """How many of the parts of `key` lead somewhere in `content`."""
    for depth, part in enumerate(key):
        if not isinstance(content, dict | list):
            return depth
        try:
            content = content[part]  # type: ignore[index]
        except (LookupError, TypeError):
            return depth
    return len(key)


class TomlLines:
    """A key's line is the first at which the text, if it were cut off there, would have the key."""

    def __init__(self, text: str) -> None:
        self._lines = text.removesuffix("\n").split("\n")
        self._parsed: dict[int, dict[str, Any] | None] = {}
        self._spent = 0

    def of(self, key: Key) -> int | None:
        """The line of the deepest part of `key` that is written."""
        count = len(self._lines)
        try:
            depth = depth_in(self._up_to(count), key)
            return bisect_left(range(count), depth, key=lambda n: depth_in(self._up_to(n), key)) or None
        except TimeoutError:
            return None

    def _up_to(self, line: int) -> dict[str, Any]:
        """The content of the first lines, and of as many more as it takes to finish a value."""
        parsed = (self._parse(count) for count in range(line, len(self._lines) + 1))
        return next(content for content in parsed if content is not None)

    def _parse(self, count: int) -> dict[str, Any] | None:
        if count not in self._parsed:
            text = "\n".join(self._lines[:count]) if self._spent <= _PATIENCE else ""
            self._spent += len(text)
            if self._spent > _PATIENCE:
                raise TimeoutError
            self._parsed[count] = None
            for ending in ("\n", "\n]"):  # the second closes a list that goes on
                with suppress(tomllib.TOMLDecodeError):
                    self._parsed[count] = tomllib.loads(text + ending)
                    break
        return self._parsed[count]
