"""One kill at a random point of a run on three nodes. `benchmarks/kills.py` does many."""

import signal
from contextlib import suppress

import psutil

from cluster.service import descendants, kill
from tests.flows.support import Watched, run, tables, write_job
from tests.service.support import eventually

VICTIMS = ("actor", "node", "prefect server", "service", "driver")


def write_long_job(folder):
    """Four buckets, in each of two scenarios."""
    return write_job(folder, paths=2**17, dates="1M")


def _actors(cluster):
    found = []
    for process in (each for node in (cluster.head, *cluster.nodes) for each in descendants(node.service.pid)):
        with suppress(psutil.Error):
            found += [process] if "ray::Worker" in process.name() else []
    return found


def killed_run(victim, random, served, cluster, job, out):
    """The tables in the end, and what the run said."""
    fraction = random.uniform(0.2, 0.7)
    if victim == "driver":
        return _killed_command(fraction, served, cluster, job, out)
    identity = served.ask("submit", job)["id"]
    served.reach(identity, fraction)
    if victim == "actor":
        kill([random.choice(_actors(cluster))])
    elif victim == "node":
        kill(descendants(cluster.nodes[place := random.randrange(2)].service.pid))
        cluster.replace(place)
    elif victim == "prefect server":
        kill([child for child in served.command.process.children() if "flows.server_process" in child.cmdline()])
    else:
        killed = served.stop(signal.SIGKILL)
        eventually(lambda: not killed.survivors())
        served.start()
    ended = served.ended(identity)
    assert ended["state"] == "completed", ended
    return served.tables(identity, out), served.call("logs", identity).stdout


def _killed_command(fraction, served, cluster, job, out):
    """The service makes way, since it holds every CPU."""
    served.stop()
    with Watched("run", job, "--out", out, env=cluster.env) as command:
        command.until(out.with_name(f".{out.name}.checkpoint").exists)
        with suppress(psutil.TimeoutExpired):
            command.process.wait(2.0 * fraction)
    eventually(lambda: not command.survivors())
    done = run("run", job, "--out", out, "--resume", env=cluster.env)
    assert done.status == 0, done.stderr
    served.start()
    return tables(out), done.stderr
