"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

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


def parse_arguments(arguments: Sequence[str]) -> dict[str, Any]:
    """The name of the command under "command", and the arguments of its function in `flows.commands`."""
    parser = _Parser(
        prog="exposure-grid",
        description="Counterparty exposure (EE, PFE, CVA) of a book of trades.",
        epilog="Exit status: 0 done, 2 the input was refused, 130 interrupted, 1 anything else.",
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

    calibrate = add_command("calibrate", "fit a job's models and store them, for runs to reuse or start from")
    _add_work(calibrate, "FILE", "the JSON file to write: new, or an earlier calibration")

    add_command("check", "read and validate a job; run nothing").add_argument(
        "job", type=_path, metavar="JOB", help=_JOB_HELP
    )
    add_command("init", "write an example job").add_argument(
        "folder", type=_path, metavar="DIR", help="where to write it; no file is overwritten"
    )
    return vars(parser.parse_args(arguments))


def _add_work(command: argparse.ArgumentParser, out: str, out_help: str) -> None:
    """What to compute, where to write it and where to run."""
    command.add_argument("job", type=_path, metavar="JOB", help=_JOB_HELP)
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
