"""docs/inputs.md names everything that the code reads."""

import re
from pathlib import Path

import pytest

from grid.conventions.calendars import CALENDAR_NAMES
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.indices import BUILT_IN
from grid.conventions.schedules import STUBS
from grid.inputs import limits, netting_sets, settings, trades, xva_settings
from grid.inputs.quotes import KINDS
from grid.inputs.section import Section
from grid.models.registry import MODEL_TYPES
from grid.trades.types import TRADE_TYPES

PAGE = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")
SECTIONS = [
    each
    for module in (settings, xva_settings)
    for each in vars(module).values()
    if isinstance(each, type) and issubclass(each, Section)
]
MODELS = {name: keys for group in MODEL_TYPES.values() for name, keys in group.items()}

NAMES = [
    ("job.toml", [key for section in (*SECTIONS, *MODELS.values()) for key in section.model_fields] + [*MODELS]),
    ("market.csv", [*KINDS, *(column for kind in KINDS.values() for column in kind.columns)]),
    ("trades.csv", [*TRADE_TYPES, *trades.EVERY_ROW, *trades._ANY_ROW, *STUBS]),
    (
        "trades.csv",
        [name for each in TRADE_TYPES.values() for name in (*each.positions, *each.required, *each.optional)],
    ),
    ("netting_sets.csv", [*netting_sets.netting_set_columns({})]),
    ("limits.csv", [*limits.REQUIRED, *limits.OPTIONAL]),
    ("Indices, calendars and day counts", [*BUILT_IN, *CALENDAR_NAMES, *DAY_COUNTS]),
]


@pytest.mark.parametrize(("heading", "names"), NAMES)
def test_every_name_is_under_its_heading(heading, names):
    text = re.sub(r"```.*?```", "", PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0], flags=re.DOTALL)
    named = {word for span in re.findall(r"`([^`]+)`", text) for word in re.findall(r"[\w/]+", span)}
    assert set(names) - named == set()
