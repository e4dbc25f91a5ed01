"""What each command does. Each imports only what it needs: a small local run is mostly start-up."""

import shlex
import sys
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any

from flows.command_line.exit_status import DONE, INCOMPLETE
from flows.lasting_objects import lasting_objects
from flows.text import plain


def run(job: Path, out: Path, local: bool, address: str | None, as_of: date | None, **options: Any) -> int:
    from flows.command_line.progress import ProgressDisplay
    from flows.summaries.run import summary_lines

    with closing(ProgressDisplay(sys.stderr)) as display:
        options |= {"progress": display.update, "notify": display.notify}
        if local:
            with lasting_objects():
                from flows.kernels import compile_kernels_if_needed
                from grid.running.memory_check import check_memory
                from grid.running.run import run as run_on_threads
                from tasks.inputs import load_for_run

            loaded = load_for_run(job, out, as_of)
            if not options["resume"]:  # as the run will, but before the wait for the kernels
                check_memory(loaded, options["workers"], options["bucket_dates"])
            compile_kernels_if_needed(display.notify)
            result = run_on_threads(loaded, out, **options)
        else:
            from flows.launch import run_job

            result = run_job(job, out, address=address, as_of=as_of, **options)
    print("\n".join(summary_lines(result, out)))
    return DONE if result.record["complete"] else INCOMPLETE


def calibrate(job: Path, out: Path, local: bool, workers: int | None, address: str | None) -> None:
    from flows.command_line.progress import ProgressDisplay
    from flows.summaries.calibration import fit_lines
    from tasks.inputs import load_for_calibration

    loaded, notify = load_for_calibration(job, out), ProgressDisplay(sys.stderr).notify
    if local:
        import grid
        from flows.kernels import compile_kernels_if_needed

        compile_kernels_if_needed(notify)
        content = grid.calibrate(loaded, out, workers=workers)
    else:
        from flows.launch import calibrate_job

        content = calibrate_job(loaded, job, out, workers, address, notify)
    print("\n".join(fit_lines(content, loaded.warnings, out)))


def what_if(results: Path, as_json: bool, **options: Any) -> None:
    import grid
    from flows.command_line.progress import ProgressDisplay
    from flows.kernels import compile_kernels_if_needed
    from flows.summaries.what_if import what_if_json, what_if_lines

    compile_kernels_if_needed(ProgressDisplay(sys.stderr).notify)
    result = grid.what_if(results, **options)
    print(what_if_json(result) if as_json else "\n".join(what_if_lines(result)))


def explain(old: Path, new: Path, out: Path | None, **options: Any) -> None:
    import grid
    from flows.command_line.progress import ProgressDisplay
    from flows.kernels import compile_kernels_if_needed
    from flows.summaries.explanation import explain_lines

    with closing(ProgressDisplay(sys.stderr)) as display:
        compile_kernels_if_needed(display.notify)
        explanation = grid.explain(old, new, out, progress=display.update, **options)
    print("\n".join(explain_lines(explanation, out)))


def check(job: Path, as_of: date | None) -> int:
    import grid
    from grid.running.memory_check import check_for_any_run

    loaded = grid.load_job(job, as_of=as_of)
    for warning in [*loaded.warnings, *check_for_any_run(loaded)]:
        print(f"Warning: {plain(warning)}")
    for fault in dict.fromkeys(each.fault for each in loaded.withheld):
        print(plain(fault), file=sys.stderr)
    print(f"The {'rest of the ' if loaded.withheld else ''}job is valid: {plain(loaded.describe())}")
    return INCOMPLETE if loaded.withheld else DONE


def var(results: Path, **options: Any) -> int:
    import grid
    from flows.summaries.value_at_risk import var_lines

    result = grid.var(results, **options)
    print("\n".join(var_lines(result, options["out"])))
    return DONE if result.record["complete"] else INCOMPLETE


def serve(**options: Any) -> None:
    from flows.service.serving import serve

    serve(**options)


def backfill(**options: Any) -> int:
    from flows.command_line.backfill import backfill

    return backfill(**options)


def import_ore(**options: Any) -> int:
    from flows.command_line.import_ore import import_ore

    return import_ore(**options)


def init(folder: Path) -> None:
    from flows.command_line.example import write_example

    names = write_example(folder)
    print(f"Wrote {', '.join(names)} in {plain(folder)}. Run the job with:")
    print(f"  exposure-grid run {plain(shlex.quote(str(folder)))} --out results")
