"""The command line's grammar."""

import argparse
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NoReturn
from uuid import UUID

from flows.command_line.exit_status import REFUSED
from flows.text import plain

_JOB_HELP = "a job.toml, or the folder that holds one"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(plain(message))


class _ShowVersion(argparse.Action):
    """Unlike argparse's own, this looks the version up only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *unused: Any, **unused_too: Any) -> None:
        from importlib.metadata import version

        print(f"exposure-grid {version('exposure-grid')}")
        parser.exit()


class _Once(argparse.Action):
    """For a file whose rows would otherwise be dropped in favour of the next one's."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: Any, value: Any, flag: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{flag} is given twice: put the rows in one file")
        setattr(namespace, self.dest, value)


def parse_arguments(arguments: Sequence[str]) -> dict[str, Any]:
    """The name of the command under "command", and the arguments of its function in `commands.py`."""
    parser = _Parser(
        prog="exposure-grid",
        description="Counterparty exposure (EE, PFE, CVA) of a book of trades.",
        epilog="Exit status: 0 done, 2 the input was refused, 3 incomplete, 130 interrupted, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, default=argparse.SUPPRESS, help="show the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", allow_abbrev=False)

    run = add_command("run", "compute a job and write its tables and report")
    _add_work(run, "DIR", "the results folder: new, empty, or of earlier results")
    run.add_argument(
        "--bucket-dates",
        type=_positive,
        metavar="N",
        help="simulation dates in a time bucket; fewer use less memory and give the same results",
    )

    run.add_argument("--resume", action="store_true", help="go on from the checkpoint of an unfinished run to DIR")

    calibrate = add_command("calibrate", "fit a job's models and store them, for runs to reuse or start from")
    _add_work(calibrate, "FILE", "the JSON file to write: new, or an earlier calibration")

    _add_what_if(add_command("what-if", "show what adding or removing trades would change in a run's results"))
    _add_explain(add_command("explain", "split the change between two results into its causes"))

    check = add_command("check", "read and validate a job; run nothing")
    check.add_argument("job", type=_path, metavar="JOB", help=_JOB_HELP)
    for command in (run, check):
        command.add_argument("--as-of", type=_day, metavar="DAY", help="the day to use, in place of the job's")
    add_command("init", "write an example job").add_argument(
        "folder", type=_path, metavar="DIR", help="where to write it; no file is overwritten"
    )
    _add_var(add_command("var", "give value at risk and expected shortfall from a run's sensitivities and past quotes"))
    _add_import_ore(add_command("import-ore", "turn the input files of the Open Source Risk Engine into a job"))
    _add_serve(add_command("serve", "run the service: Prefect, a warm Ray cluster, the schedule and the dashboard"))
    _add_client_commands(add_command)
    backfill = add_command("backfill", "run a range of days into the end-of-day history")
    _add_work(backfill)
    backfill.add_argument("--from", dest="first", type=_day, required=True, metavar="DAY", help="the first day")
    backfill.add_argument("--to", dest="last", type=_day, metavar="DAY", help="the last day (default: the first)")
    if not arguments:
        parser.exit(REFUSED, parser.format_help())
    options = vars(parser.parse_args(arguments))
    if any(map(options.get, ("schedule", "cron", "timezone"))) and not (options["schedule"] and options["cron"]):
        parser.error("--schedule and --cron go together, and --timezone needs them")
    return options


def _add_what_if(what_if: argparse.ArgumentParser) -> None:
    add = what_if.add_argument
    add("results", type=_path, metavar="RESULTS", help="the folder that a run wrote; it is only read")
    add("--trades", type=_path, action=_Once, metavar="FILE", help="trades to add")
    add("--remove", nargs="+", action="extend", default=[], metavar="ID", help="trades to remove, or to replace")
    add(
        "--netting-sets",
        type=_path,
        action=_Once,
        metavar="FILE",
        help="new netting sets, or new terms for stored ones",
    )
    add("--out", type=_path, metavar="DIR", help="where to write the tables: new, empty, or of an earlier what-if")
    add("--json", dest="as_json", action="store_true", help="print the tables as JSON")
    add("--workers", type=_positive, metavar="N", help="threads (default: one for each CPU)")


def _add_explain(explain: argparse.ArgumentParser) -> None:
    add = explain.add_argument
    add("old", type=_path, metavar="OLD", help="the folder of the earlier results; it is only read")
    add("new", type=_path, metavar="NEW", help="that of the later ones")
    add("--out", type=_path, metavar="DIR", help="for the tables and the report: new, empty, or of an explanation")
    add(
        "--names",
        type=_positive,
        default=argparse.SUPPRESS,
        metavar="N",
        help="split a kind of quote by currency or pair if at most N have moved; each costs a run (default: 4)",
    )
    add("--workers", type=_positive, metavar="N", help="threads (default: one for each CPU)")


def _add_import_ore(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    command.description = "Turn the input files of ORE, the Open Source Risk Engine, into a job."
    add("paths", type=_path, nargs="*", metavar="PATH", help="files or folders; each file is recognised by its content")
    add("--out", type=_path, required=True, metavar="DIR", help="the job folder to write: new or empty")
    for kind in ("portfolio", "netting", "market", "fixings", "conventions"):
        add(
            f"--{kind}",
            type=_path,
            action="append",
            default=[],
            metavar="FILE",
            help=f"a {kind} file, in place of a folder's",
        )
    add("--as-of", type=_day, metavar="DAY", help="the valuation date (default: that of the quotes)")
    add("--base-currency", type=_currency, metavar="CCY", help="default: that of all the trades, or of all collateral")
    add("--own-name", metavar="NAME", help="your name in the credit quotes, for DVA")
    add("--credit-proxy", metavar="NAME", help="the quoted name to use for counterparties without credit quotes")
    add(
        "--curve",
        dest="curves",
        type=_curve,
        action="append",
        default=[],
        metavar="ID=NAME",
        help="the currency or index whose curve the ZERO or DISCOUNT quotes of ID give",
    )
    add("--skip-unsupported", action="store_true", help="go on without what cannot be carried over exactly")


def _add_var(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("results", type=_path, metavar="RESULTS", help="the folder of a run with sensitivities; it is only read")
    add("--history", type=_path, action=_Once, required=True, metavar="FILE", help="market.csv's columns and date")
    add("--confidence", type=float, default=0.99, metavar="P", help="above 0.5 and below 1 (default: 0.99)")
    add("--horizon", type=_positive, default=1, metavar="DAYS", help="in business days (default: 1)")
    add("--hold", action="append", default=[], metavar="KIND[:NAME]", help="quotes to keep still; they need no history")
    add("--out", type=_path, metavar="DIR", help="where to write the tables: new, empty, or of an earlier VaR")
    add("--decimal", metavar="MARK", help="the history's decimal mark, if its cells leave that open")
    add("--dates", metavar="ORDER", help="day_first or month_first, likewise")
    add("--sheet", metavar="NAME", help="the history's sheet in a workbook")


def _add_serve(serve: argparse.ArgumentParser) -> None:
    add = serve.add_argument
    add("--host", default="127.0.0.1", help="the address to listen on; any but loopback needs credentials")
    add("--port", type=_port, default=4200, help="Prefect's port; the dashboard takes the next (default: 4200)")
    add("--workers", type=_positive, metavar="N", help="actors (default: one for each CPU)")
    add("--concurrent", type=_positive, default=3, metavar="N", help="submissions that run at once (default: 3)")
    add("--keep-days", type=_positive, metavar="N", help="remove submissions this long after they end (default: never)")
    schedule = serve.add_mutually_exclusive_group()
    schedule.add_argument("--schedule", type=_path, metavar="JOB", help="the end-of-day job; a restart keeps it")
    schedule.add_argument("--no-schedule", action="store_true", help="drop the schedule that was kept")
    add("--cron", help='when it runs, such as "0 19 * * 1-5"')
    add("--timezone", metavar="ZONE", help="of the schedule and of its days, such as Europe/Berlin (default: UTC)")


def _add_client_commands(add_command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    submit = add_command("submit", "hand a copy of a job to the service")
    submit.add_argument("job", type=_path, metavar="JOB", help=_JOB_HELP)
    submit.add_argument("--wait", action="store_true", help="return when the run has ended")
    submit.add_argument("--as-of", type=_day, metavar="DAY", help="the day to use, in place of the job's")
    status = add_command("status", "show one of the service's runs, or the latest ones")
    logs, cancel = add_command("logs", "show a run's log"), add_command("cancel", "cancel a run, and free its workers")
    results = add_command("results", "copy a run's results")
    results.add_argument("--out", type=_path, required=True, metavar="DIR", help="new, empty, or of earlier results")
    for command in (status, logs, cancel, results):
        count = "?" if command is status else None
        command.add_argument("run", type=UUID, nargs=count, metavar="ID", help="as submit and status print it")
    for command in (submit, status, logs, cancel, results):
        command.add_argument("--json", dest="as_json", action="store_true", help="print JSON")


def _add_work(command: argparse.ArgumentParser, out: str | None = None, out_help: str = "") -> None:
    """What to compute, where to write it and where to run."""
    command.add_argument("job", type=_path, metavar="JOB", help=_JOB_HELP)
    if out:
        command.add_argument("--out", type=_path, required=True, metavar=out, help=out_help)
    where = command.add_mutually_exclusive_group()
    where.add_argument("--local", action="store_true", help="run on threads of this process, without Ray or Prefect")
    where.add_argument(
        "--address", metavar="HOST:PORT", help="join this Ray cluster (default: RAY_ADDRESS, or else an embedded one)"
    )
    command.add_argument("--workers", type=_positive, metavar="N", help="actors or threads (default: one for each CPU)")


def _path(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for the working directory
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _currency(text: str) -> str:
    if not (len(text) == 3 and text.isascii() and text.isalpha()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a currency such as EUR")
    return text.upper()


def _curve(text: str) -> tuple[str, str]:
    curve_id, _, name = text.rpartition("=")
    if not (curve_id and name):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form EUR_OIS=EUR")
    return curve_id, name


def _port(text: str) -> int:
    if _positive(text) > 65534:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port that has another after it")
    return int(text)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2026-12-18") from None
