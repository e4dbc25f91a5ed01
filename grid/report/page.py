"""Assemble the page from its sections, with every script, style and figure inlined."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from grid.report.book import book_data
from grid.report.capital import capital_terms
from grid.report.embedding import with_whole_errors
from grid.report.sections import SECTIONS
from grid.text import counted

_FOLDER = Path(__file__).parent
# In order of dependence; they share one scope with the sections' scripts.
_SHARED_SCRIPTS = ("format", "dom", "book", "table", "picker", "chart", "quotes", "smiles", "ladders", "navigation")


def render_report(tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any]) -> str:
    """The report of one run, from its result tables and its run record. Write it as UTF-8."""
    tables = {name: with_whole_errors(table) for name, table in tables.items()}
    data = {section.name: content for section in SECTIONS if (content := section.data(tables)) is not None}
    sections = [section for section in SECTIONS if section.name in data]
    data["book"] = book_data(tables, record)

    scripts = [static(f"{name}.js") for name in _SHARED_SCRIPTS]
    # The braces keep one section's names from the next.
    scripts += ["{\n" + static(f"sections/{section.name}.js") + "}\n" for section in sections]
    return rendered("page.html", scripts, record=record, sections=sections, data=data)


def rendered(template: str, scripts: Sequence[str], **values: Any) -> str:
    """A page that opens offline."""
    environment = Environment(
        loader=FileSystemLoader(_FOLDER / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a template is rendered once
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"counted": counted, "capital_terms": capital_terms}
    inlined = {
        "style": static("report.css"),
        "script": "\n".join(scripts),
        "plotly": plotly_path().read_bytes().decode(),
    }
    return environment.get_template(template).render(**values, **inlined)


def static(name: str) -> str:
    return (_FOLDER / "static" / name).read_text(encoding="utf-8")


def plotly_path() -> Path:
    """Plotly's JavaScript, found without the cost of importing its Python package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report's charts need the plotly package: reinstall exposure-grid", name="plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
