"""The `exposure-grid` command: from arguments to an exit status."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from flows.command_line import commands
from flows.command_line.arguments import parse_arguments
from flows.command_line.exit_status import DONE, FAILED, INTERRUPTED, REFUSED
from flows.service import client_commands
from flows.text import counted, out_of_memory, plain
from grid.running.allocator import tune_allocation


class _Terminated(KeyboardInterrupt):
    """SIGTERM. Ray and Prefect both unwind properly on a KeyboardInterrupt."""


def main() -> NoReturn:
    tune_allocation()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # all that a run uses; it reserves a buffer for each as it is loaded
    signal.signal(signal.SIGTERM, _raise_terminated)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = execute(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # Files are closed and services ended by now. Unloading the libraries would only take time.
    os._exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Carry out a command line, report any failure on standard error, and return the exit status."""
    try:
        options = parse_arguments(arguments)
    except SystemExit as leaving:
        return REFUSED if leaving.code else DONE
    try:
        name = options.pop("command").replace("-", "_")
        return (getattr(commands, name, None) or getattr(client_commands, name))(**options) or DONE
    except _Terminated:
        _complain("Terminated.")
        return FAILED
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return INTERRUPTED
    except MemoryError as error:
        _complain(out_of_memory(error))
        return FAILED
    except BaseException as error:  # a library's SystemExit(0) is a failed run too
        return _report(error)


def _report(error: BaseException) -> int:
    import traceback

    from cluster.errors import ClusterError
    from grid.faults import InputError

    if isinstance(error, InputError):
        _complain(*map(str, error.faults), f"The input was refused: {counted(len(error.faults), 'fault')}.")
        return REFUSED
    if isinstance(error, ClusterError | OSError):
        _complain(*f"Error: {error}".splitlines(), *getattr(error, "__notes__", ()))
    else:
        _complain(*"".join(traceback.format_exception(error)).splitlines())
    return FAILED


def _complain(*lines: str) -> None:
    with suppress(OSError):
        print("\n".join(map(plain, lines)), file=sys.stderr)


def _raise_terminated(*unused: object) -> NoReturn:
    raise _Terminated
