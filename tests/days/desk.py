"""The small job of the flows' tests, with a file of quotes for each day."""

from tests.flows.support import JOB, MARKET, write_job

DAYS = ["2026-12-22", "2026-12-23", "2026-12-24", "2026-12-28"]  # TARGET is closed on the 25th
LIMITS = "counterparty,tenor,limit\nACME,1Y,100000\nACME,,5000000\n[red]*Bolt*,,5000000\n"


def write_daily_job(folder, days=DAYS, end_of_day='calendar = "TARGET"', **sizes):
    """Rates rise by ten basis points a day."""
    write_job(folder)
    keys = JOB.format(**{"paths": 512, "dates": "6M"} | sizes).replace("as_of = 2026-12-18", 'on_error = "quarantine"')
    (folder / "job.toml").write_text(
        f'{keys}\n[inputs]\nmarket = "quotes/{{as_of}}.csv"\n\n[end_of_day]\n{end_of_day}\n'
    )
    (folder / "market.csv").unlink()
    (folder / "limits.csv").write_text(LIMITS)
    (folder / "quotes").mkdir()
    for number, day in enumerate(days):
        write_quotes(folder, day, number)
    return folder


def write_quotes(folder, day, number=0):
    (folder / "quotes" / f"{day}.csv").write_text(MARKET.replace("10Y,,0.025", f"10Y,,{0.025 + number / 1000:.3f}"))


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
