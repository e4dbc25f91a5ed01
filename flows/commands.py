"""What each command does. Each imports only what it needs: a small local run is mostly start-up."""

import shlex
import sys
from contextlib import closing
from pathlib import Path

from flows.text import plain


def run(job: Path, out: Path, local: bool, workers: int | None, address: str | None, bucket_dates: int | None) -> None:
    from flows.progress import ProgressDisplay
    from flows.summary import summary_lines

    with closing(ProgressDisplay(sys.stderr)) as display:
        if local:
            import grid
            from flows.kernels import compile_kernels_if_needed
            from tasks.inputs import load_for_run

            loaded = load_for_run(job, out)
            compile_kernels_if_needed(display.notify)
            result = grid.run(loaded, out, workers=workers, bucket_dates=bucket_dates, progress=display.update)
        else:
            from flows.launch import run_job

            result = run_job(
                job,
                out,
                workers=workers,
                address=address,
                bucket_dates=bucket_dates,
                progress=display.update,
                notify=display.notify,
            )
    print("\n".join(summary_lines(result, out)))


def calibrate(job: Path, out: Path, local: bool, workers: int | None, address: str | None) -> None:
    from flows.fit_summary import fit_lines
    from flows.progress import ProgressDisplay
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


def check(job: Path) -> None:
    import grid

    loaded = grid.load_job(job)
    for warning in loaded.warnings:
        print(f"Warning: {plain(warning)}")
    print(f"The job is valid: {plain(loaded.describe())}")


def init(folder: Path) -> None:
    from flows.example import write_example

    names = write_example(folder)
    print(f"Wrote {', '.join(names)} in {plain(folder)}. Run the job with:")
    print(f"  exposure-grid run {plain(shlex.quote(str(folder)))} --out results")
