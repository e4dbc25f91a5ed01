"""The commands that the READMEs show print the figures that they show."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cluster.offline import offline_environment

pytestmark = pytest.mark.end_to_end

ROOT = Path(__file__).parent.parent
NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?![\w.-])")
# Digits may differ between kinds of CPU, where a calibration stops a step sooner. This is well inside any error bar.
SAME = {"rel": 2e-4, "abs": 50}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def words_and_figures(text):
    return NUMBER.sub("#", text).split(), [int(number.replace(",", "")) for number in NUMBER.findall(text)]


@pytest.fixture
def checkout(tmp_path):
    """Runs a command in a copy of the examples, with this environment's programs."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "home").mkdir()
    env = offline_environment(tmp_path / "home") | {"EXPOSURE_GRID_HOME": str(tmp_path / "state")}

    def run(program, *arguments):
        command = [Path(sys.executable).with_name(program), *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_commands_print_the_summary_shown(checkout, tmp_path):
    page = ROOT / "README.md"
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    printed = [checkout(*words[2:]) for words in lines if words[:3] == ["uv", "run", "exposure-grid"]]

    words, figures = words_and_figures(blocks(page, "text")[0])
    printed_words, printed_figures = words_and_figures(printed[0])
    assert printed_words[: len(words)] == words
    assert printed_figures[: len(figures)] == pytest.approx(figures, **SAME)
    assert len(figures) > 10
    assert (tmp_path / "results" / "report.html").is_file()


def test_the_python_example_runs(checkout):
    printed = checkout("python", "-c", blocks(ROOT / "README.md", "python")[0])
    assert {"cva_se", "CEDAR"} <= set(printed.split())


def test_the_option_example_gives_its_table(checkout, tmp_path):
    import grid

    page = ROOT / "examples" / "smile-and-rates" / "README.md"
    checkout(*shlex.split(blocks(page, "sh")[0])[2:])
    xva = grid.open_result(tmp_path / "results").xva.set_index(["scenario", "netting_set"])

    rows = re.findall(r"^\| `(\w+)` \|(.*)", page.read_text(), re.MULTILINE)
    assert len(rows) == 4
    for scenario, cells in rows:
        got = [
            xva.loc[(scenario, name), column] for name in ("barrier", "american") for column in ("npv", "cva", "cva_se")
        ]
        assert got == pytest.approx(words_and_figures(cells)[1], **SAME)


def test_the_market_model_example_gives_its_table(checkout, tmp_path):
    """The fit's last digits move the paths, and with them a quantile."""
    import grid

    page = ROOT / "examples" / "market-model" / "README.md"
    for line in blocks(page, "sh")[0].splitlines():
        checkout(*shlex.split(line)[2:])
    results = [grid.open_result(tmp_path / "results" / name) for name in ("hull-white", "slv-lmm")]
    tables = [each.profiles.query("date == '2011-02-13'").merge(each.xva).set_index("netting_set") for each in results]

    rows = re.findall(r"^\| `(\w+)` \|[^|]*\|(.*)", page.read_text(), re.MULTILINE)
    assert len(rows) == 5
    for name, cells in rows:
        got = [table.loc[name, column] for column in ("ee", "pfe", "cva") for table in tables]
        assert got == pytest.approx(words_and_figures(cells)[1], rel=2e-3)


def test_the_collateral_example_gives_its_table_and_its_what_if(checkout, tmp_path):
    import grid

    page = ROOT / "examples" / "collateral" / "README.md"
    _, what_if = (checkout(*shlex.split(line)[2:]) for line in blocks(page, "sh")[0].splitlines())
    xva = grid.open_result(tmp_path / "results").xva.set_index("netting_set")

    rows = re.findall(r"^\| `(\w+)` \|[^|]*\|(.*)", page.read_text(), re.MULTILINE)
    assert len(rows) == 5
    for name, cells in rows:
        got = xva.loc[name, ["cva", "dva", "fca", "mva", "kva", "total"]].tolist()
        assert got == pytest.approx(words_and_figures(cells)[1], **SAME)
    printed = words_and_figures(re.search(r"^CVA .*", what_if, re.MULTILINE)[0])[1][2]
    assert printed == pytest.approx(
        words_and_figures(re.search(r"changes by (\S+),", page.read_text())[1])[1][0], **SAME
    )


def test_the_hedging_example_prints_its_deltas_and_its_value_at_risk(checkout, tmp_path):
    page = ROOT / "examples" / "hedging" / "README.md"
    printed = [checkout(*shlex.split(line)[2:]) for line in blocks(page, "sh")[0].splitlines()]
    for shown, whole in zip(blocks(page, "text"), printed, strict=True):
        cells = [re.split(r"  +", line) for line in shown.splitlines()]
        lines = whole[whole.index(cells[0][0] + "  ") :].splitlines()
        for own, line in zip(cells, lines, strict=False):
            for cell, got in zip(own, re.split(r"  +", line), strict=True):
                is_same = cell == got or float(cell.replace(",", "")) == pytest.approx(
                    float(got.replace(",", "")), rel=5e-3
                )
                assert is_same, line
    assert "quotes of kind recovery" in printed[1]
    checkout("python", "examples/make_history.py")
    assert (tmp_path / "examples/hedging/history.csv").read_text() == page.with_name("history.csv").read_text()


def test_the_exotics_example_values_every_product_closely(checkout, tmp_path):
    import grid

    checkout(*shlex.split(blocks(ROOT / "examples" / "exotics" / "README.md", "sh")[0])[2:])
    result = grid.open_result(tmp_path / "results")
    assert result.warnings == []
    assert (result.valuations.npv_se < 5e-4 * 1e7).all()
    assert {"cms-cap", "cms-spread", "in-arrears", "range-accrual"} < {*result.smile_adjustments.trade_id}
