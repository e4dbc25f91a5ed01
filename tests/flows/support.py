"""A small job, and the installed command as a process that the tests can watch."""

import contextlib
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import psutil

from cluster.service import is_alive

COMMAND = str(Path(sys.executable).with_name("exposure-grid"))
PATIENCE = 300  # seconds; only a hang takes this long

JOB = """\
as_of = 2026-12-18
base_currency = "EUR"
own_name = "BANK"

[simulation]
paths = {paths}
seed = 1
dates = "{dates}"

[model.rates.EUR]
type = "hull_white"
mean_reversion = 0.03
volatility = 0.01

[model.rates.USD]
type = "hull_white"
mean_reversion = 0.05
volatility = 0.012

[model.fx.USD]
type = "black_scholes"
volatility = 0.1

[scenario.rates_up]
shifts = [{{ kind = "zero", name = "EUR", add = 0.01 }}]
"""

MARKET = """\
kind,name,expiry,tenor,strike,value
zero,EUR,,1Y,,0.02
zero,EUR,,10Y,,0.025
zero,USD,,10Y,,0.04
fx_spot,EURUSD,,,,1.1
hazard_rate,ACME,,5Y,,0.02
recovery,ACME,,,,0.4
hazard_rate,[red]*Bolt*,,5Y,,0.01
recovery,[red]*Bolt*,,,,0.4
hazard_rate,BANK,,5Y,,0.005
recovery,BANK,,,,0.4
"""

TRADES = """\
trade_id,netting_set,type,position,notional,start,end,rate,index,pair,strike
S1,A,swap,pay,10000000,2027-01-15,2031-01-15,0.024,EURIBOR6M,,
S2,B,swap,receive,5000000,2027-02-16,2030-02-19,0.04,SOFR,,
F1,B,fx_forward,long,3000000,,2028-06-15,,,EURUSD,1.13
"""

NETTING_SETS = "netting_set,counterparty\nA,ACME\nB,[red]*Bolt*\n"


def write_job(folder, *, paths=2048, dates="6M"):
    folder.mkdir(parents=True)
    (folder / "job.toml").write_text(JOB.format(paths=paths, dates=dates))
    (folder / "market.csv").write_text(MARKET)
    (folder / "trades.csv").write_text(TRADES)
    (folder / "netting_sets.csv").write_text(NETTING_SETS)
    return folder


def tables(out):
    """The bytes of each result table, and of the workbook."""
    found = {file.name: file.read_bytes() for file in out.iterdir() if file.suffix in {".csv", ".parquet", ".xlsx"}}
    assert {"profiles.csv", "xva.parquet", "results.xlsx"} <= found.keys()
    return found


def query(state, sql):
    """Rows from the embedded Prefect server's database."""
    with contextlib.closing(sqlite3.connect(f"file:{state / 'prefect' / 'prefect.db'}?mode=rw", uri=True)) as database:
        return database.execute(sql).fetchall()


class Watched:
    """A running command, with every process that it is seen to start and every socket that they hold."""

    def __init__(self, *arguments, env, cwd=None, program=COMMAND):
        self._popen = subprocess.Popen(
            [program, *map(str, arguments)],
            env=env,
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background jobs ignore it
        )
        self.process = psutil.Process(self._popen.pid)
        self.environments = {}  # of the command's own children, by module
        self.family = set()
        self.listening = set()
        self.peers = set()
        self.stdout = self.stderr = self.status = None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._popen.kill()
        self._popen.wait()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self._popen.poll() is None, self._popen.communicate()
            assert time.monotonic() < deadline
            self.look()
            time.sleep(0.1)
        self.look()

    def finish(self):
        deadline = time.monotonic() + PATIENCE
        while self.status is None:
            assert time.monotonic() < deadline
            self.look()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.stdout, self.stderr = self._popen.communicate(timeout=0.2)
                self.status = self._popen.returncode
        return self

    def survivors(self):
        return [process for process in self.family if is_alive(process)]

    def look(self):
        with contextlib.suppress(psutil.Error):
            self.family.update(self.process.children(recursive=True))
            for child in self.process.children():
                if "-m" in (words := child.cmdline()):
                    self.environments.setdefault(words[words.index("-m") + 1], child.environ())
        for process in [self.process, *self.survivors()]:
            with contextlib.suppress(psutil.Error):
                for connection in process.net_connections("inet"):
                    if connection.raddr:
                        self.peers.add(connection.raddr.ip.removeprefix("::ffff:"))
                    elif connection.status == psutil.CONN_LISTEN:
                        self.listening.add(connection.laddr.ip.removeprefix("::ffff:"))


def run(*arguments, **options):
    with Watched(*arguments, **options) as command:
        return command.finish()
