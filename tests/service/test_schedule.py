"""A service with credentials and a schedule, on its own Ray, and its pages in Chromium."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest
from playwright.sync_api import expect

from flows.cli import execute
from tests.days.desk import edit, write_daily_job, write_quotes
from tests.service.support import Served, environment, eventually

pytestmark = pytest.mark.end_to_end

PASSWORD, MARKUP = "s3cret-word", "<b>ACME</b>"
ZONE = f"Etc/GMT{datetime.now(UTC).hour - 12:+}"  # in which it is about noon
TODAY = datetime.now(ZoneInfo(ZONE)).date()
YESTERDAY = TODAY - timedelta(1)
TRADES = f"""\
trade_id,netting_set,type,position,notional,start,end,rate,index
S1,A,swap,pay,10000000,{TODAY + timedelta(30)},{TODAY + timedelta(1491)},0.024,EURIBOR6M
"""


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """The service, after its first scheduled run, whose quotes were late."""
    folder = tmp_path_factory.mktemp("night")
    job = write_daily_job(folder / "job", [YESTERDAY], 'calendar = "none"\nexplain = true')
    (job / "trades.csv").write_text(TRADES)
    for name in ("netting_sets.csv", "limits.csv", f"quotes/{YESTERDAY}.csv"):
        edit(job / name, "ACME", MARKUP)
    env = environment(folder) | {"PREFECT_API_AUTH_STRING": f"desk:{PASSWORD}"}
    with Served(env, "--schedule", job, "--cron", "* * * * *", "--timezone", ZONE) as served:
        done = served.call("backfill", job, "--from", YESTERDAY, "--workers", 1)
        assert done.returncode == 0, done.stderr
        late = eventually(lambda: [run for run in served.status() if f"{TODAY}.csv" in (run["stage"] or "")])
        write_quotes(job, TODAY, 5)
        edit(job / "quotes" / f"{TODAY}.csv", "ACME", MARKUP)
        yield served, served.ended(late[0]["id"]), job


def prefect_post(served, path, body):
    token = served.ask_prefect("GET", "csrf-token", params={"client": "test"})["token"]
    headers = {"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": "test"}
    return served.ask_prefect("POST", path, json=body, headers=headers)


def events(served, name):
    return prefect_post(served, "events/filter", {"filter": {"event": {"name": [f"exposure-grid.{name}"]}}})["events"]


def end_of_day_run(served, **body):
    named = served.ask_prefect("GET", "deployments/name/exposure-grid-end-of-day/end-of-day")
    return served.ended(prefect_post(served, f"deployments/{named['id']}/create_flow_run", body)["id"])


@pytest.fixture
def page(browser):
    """Fails the test if a page asks for anything beyond loopback, which the browser could not reach anyway."""
    context, asked = browser.new_context(http_credentials={"username": "desk", "password": PASSWORD}), []
    context.on("request", lambda request: asked.append(request.url))
    context.set_default_timeout(60_000)
    expect.set_options(timeout=60_000)
    yield context.new_page()
    context.close()
    assert [url for url in asked if not url.startswith(("http://127.0.0.1:", "data:", "blob:"))] == []


def test_the_schedule_fires_by_itself_and_breaches_raise_events(night):
    served, run, _ = night
    assert (run["state"], run["kind"], run["name"]) == ("completed", "end-of-day", f"end of day {TODAY}")
    eventually(lambda: len({event["payload"]["as_of"] for event in events(served, "limit.breached")}) == 2)
    assert {event["payload"]["counterparty"] for event in events(served, "limit.breached")} == {MARKUP}


def test_a_file_that_misses_the_deadline_fails_the_run_by_name_and_a_holiday_is_skipped(night):
    served, _, job = night
    sunday = datetime.combine(TODAY - timedelta(TODAY.isoweekday() + 7), datetime.min.time(), ZoneInfo(ZONE))
    overdue = {"type": "SCHEDULED", "state_details": {"scheduled_time": sunday.isoformat()}}
    run = end_of_day_run(served, state=overdue)
    assert run["state"] == "failed" and f"{sunday.date()}.csv: it had not arrived" in run["message"]
    eventually(lambda: [each for each in events(served, "run.failed") if "not arrived" in each["payload"]["cause"]])
    edit(job / "job.toml", '"none"', '"TARGET"')
    assert end_of_day_run(served, state=overdue)["state_name"] == "Skipped"
    edit(job / "job.toml", '"TARGET"', '"none"')


def test_the_dashboard_shows_the_night_and_updates_by_itself(night, page, tmp_path):
    served, _, job = night
    page.goto(served.page)
    expect(page.locator("#today")).to_contain_text(f"end of day {TODAY}")
    expect(page.locator("#workers")).to_contain_text("busy")
    for panel in ("#moves", "#breaches"):
        expect(page.locator(f"{panel} td").first).to_have_text(MARKUP)
    drawn = page.locator("#chart").evaluate("chart => chart.data.find(trace => trace.name === 'CVA')")
    assert drawn["x"] == [str(YESTERDAY), str(TODAY)] and drawn["y"][1] > drawn["y"][0] > 0
    (job / "what-if.toml").write_text((job / "job.toml").read_text())
    served.ask("submit", job / "what-if.toml", "--as-of", TODAY)
    row = page.locator("#runs tr", has_text="what-if.toml")
    row.get_by_role("link", name="Report").click()
    expect(page.locator("#profiles .legend")).to_be_visible()


def test_the_night_is_explained_on_the_cluster_and_the_dashboard_shows_the_waterfall(night, page):
    served, run, _ = night
    assert "Rates: EUR" in served.call("logs", run["id"]).stdout
    page.goto(served.page)
    expect(page.locator("#waterfall")).to_contain_text("Rates: EUR")
    expect(page.locator("#waterfall")).to_contain_text(f"{TODAY} against {YESTERDAY}")
    page.locator("#waterfall a").click()
    expect(page.locator("#sets")).to_contain_text(MARKUP)


def test_prefects_pages_show_the_stages_and_the_summary(night, page):
    page.goto(night[1]["url"])
    page.locator("input[type=password]").fill(f"desk:{PASSWORD}")
    page.keyboard.press("Enter")
    page.get_by_role("tab", name="Task Runs").click()
    expect(page.get_by_text("simulate bucket 1 of 1").first).to_be_visible()
    page.get_by_role("tab", name="Artifacts").click()
    expect(page.get_by_text("exposure-summary").first).to_be_visible()


def test_everything_demands_the_credentials(night):
    served, run, _ = night
    for url in (served.page, f"{served.page}/runs/{run['id']}/report", f"{served.prefect}/api/flow_runs/{run['id']}"):
        assert httpx.get(url, trust_env=False).status_code == 401
        assert httpx.get(url, auth=("desk", "wrong"), trust_env=False).status_code == 401
    assert served.http.post(f"{served.prefect}/api/flow_runs/filter").status_code == 403  # without a CSRF token
    assert served.command.environments["cluster.head"]["RAY_AUTH_MODE"] == "token"


def test_a_stop_leaves_no_process_or_secret_and_a_restart_keeps_history_and_schedule(night):
    served, run, _ = night
    said, stopped = json.dumps(served.ask("logs", run["id"])), served.stop()
    assert (stopped.status, stopped.survivors()) == (0, [])
    assert stopped.listening == stopped.peers == {"127.0.0.1"}
    assert served.page in stopped.stdout and "Traceback" not in stopped.stderr
    stored = "".join(path.read_text() for path in served.state.glob("[hsr]*/**/*.json"))
    assert PASSWORD not in said + stopped.stdout + stopped.stderr + stored
    served.start()
    assert served.status(run["id"])["state"] == "completed"
    assert ZONE in served.stop().stdout


@pytest.mark.parametrize(
    ("flags", "words"), [(["--host", "0.0.0.0"], "without credentials"), (["--cron", "* * * * *"], "go together")]
)
def test_bad_flags_are_refused_before_anything_starts(flags, words, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EXPOSURE_GRID_HOME", str(tmp_path / "state"))
    for name in ("PREFECT_API_AUTH_STRING", "PREFECT_SERVER_API_AUTH_STRING"):
        monkeypatch.delenv(name, raising=False)
    assert execute(["serve", *flags]) == 2
    assert words in capsys.readouterr().err and list(tmp_path.iterdir()) == []
