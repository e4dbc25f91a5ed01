"""Numerical state in a file, without pickle: reading it runs no code that the file names.

The file is a zip of a JSON tree and its arrays. A record can only be one of this product's dataclasses or named tuples
that is already imported, and is filled in without a call to it.
"""

import json
import sys
import zipfile
from collections import Counter
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_MAPPINGS = {kind.__name__: kind for kind in (dict, Counter)}


def write_archive(path: Path, header: Any, value: Any) -> None:
    arrays: list[np.ndarray] = []
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header", json.dumps(header))
        archive.writestr("tree", json.dumps(_encoded(value, arrays)))
        for number, array in enumerate(arrays):
            with archive.open(str(number), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def read_header(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("header"))


def read_archive(path: Path) -> Any:
    """The zip's checksums show any damage."""
    with zipfile.ZipFile(path) as archive:
        return _decoded(json.loads(archive.read("tree")), archive)


def _encoded(value: Any, arrays: list[np.ndarray]) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(np.asarray(value))
        return ["array" if kind is np.ndarray else "scalar", len(arrays) - 1]
    if kind in _COLLECTIONS.values():
        return [kind.__name__, [_encoded(each, arrays) for each in value]]
    if kind in _MAPPINGS.values():
        return [kind.__name__, [[_encoded(key, arrays), _encoded(each, arrays)] for key, each in value.items()]]
    name = f"{kind.__module__}:{kind.__name__}"
    return [name, [_encoded(getattr(value, field), arrays) for field in _record(name)[1]]]


def _decoded(tree: Any, archive: zipfile.ZipFile) -> Any:
    if not isinstance(tree, list):
        return tree
    name, content = tree
    if name in ("array", "scalar"):
        with archive.open(str(content)) as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
            file.read()  # the checksum is compared at the end
        return array if name == "array" else array[()]
    if name in _MAPPINGS:
        return _MAPPINGS[name]({_decoded(key, archive): _decoded(each, archive) for key, each in content})
    values = [_decoded(each, archive) for each in content]
    if name in _COLLECTIONS:
        return _COLLECTIONS[name](values)
    kind, names = _record(name)
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    record = object.__new__(kind)
    for field, value in zip(names, values, strict=True):
        object.__setattr__(record, field, value)
    return record


def _record(name: str) -> tuple[Any, list[str]]:
    module, _, own = name.partition(":")
    kind: Any = vars(sys.modules[module]).get(own) if module.startswith(("engine.", "grid.")) else None
    if isinstance(kind, type) and kind.__module__ == module:
        if is_dataclass(kind):
            return kind, [field.name for field in fields(kind)]
        if issubclass(kind, tuple):
            return kind, list(vars(kind)["_fields"])
    raise TypeError(f"{name} is not a record that can be stored")
