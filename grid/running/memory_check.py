"""Refuses a job that cannot fit in memory, before it starts."""

from grid.faults import Fault, InputError
from grid.job import Job
from grid.running.executor import Placement, available_cores
from grid.running.memory_limits import ADDRESS_SPACE, MemoryLimit, gibibytes, machine_limit, process_limits
from grid.running.memory_need import FIGURES, GRIDS, PATHS, PROGRAM, TRADES, MemoryNeed, Parts

_MAPPED_BYTES = 640 * 2**20  # of libraries, stacks and heaps: address space that is taken, and never resident
_REMEDIES = {
    PATHS: "lower simulation.paths",
    FIGURES: "use fewer simulation.dates, scenarios or netting sets",
    GRIDS: "loosen solver.accuracy",
    TRADES: "split the book into jobs of fewer trades",
}


def check_memory(
    job: Job, workers: int | None, bucket_dates: int | None = None, placement: Placement = Placement.THREADS
) -> None:
    """Raise `InputError` if what the run would put on this machine passes a limit."""
    workers = workers or available_cores()
    if (excess := _excess(MemoryNeed.of(job, workers, bucket_dates), placement)) is None:
        return
    what, parts, limit = excess
    remedies = [_REMEDIES[name] for name, size in parts.most_common() if name != PROGRAM and size > parts.total() / 5]
    if bucket_dates != 1 and not _excess(MemoryNeed.of(job, workers, 1), placement):
        remedies.insert(0, "lower --bucket-dates")
    if workers > 1 and not _excess(MemoryNeed.of(job, 1, bucket_dates), placement):
        remedies.insert(0, f"use fewer --workers than {workers}")
    cause = f"{what} at least {gibibytes(parts.total())}, and {limit}"
    raise InputError([Fault("the job", None, cause, ", or ".join([*remedies, "run it with more memory"]))])


def check_for_any_run(job: Job) -> list[str]:
    """Raise `InputError` if not even one thread would do. Return a warning if a thread for each core would not."""
    try:
        check_memory(job, None)
    except InputError as refusal:
        check_memory(job, 1)
        return [f"With a worker for each core, {refusal.faults[0].cause}: use fewer --workers."]
    return []


def _excess(need: MemoryNeed, placement: Placement) -> tuple[str, Parts, MemoryLimit] | None:
    together, processes = {
        Placement.THREADS: (need.threads, {"it": need.threads}),
        Placement.EMBEDDED: (need.one_machine, {"its driver": need.driver, "each worker": need.actor}),
        Placement.ATTACHED: (need.driver, {"its driver": need.driver}),  # the nodes may be larger than this machine
    }[placement]
    whole = "its driver" if placement is Placement.ATTACHED else "it"
    demands = [(f"{whole} needs memory of", together, machine_limit())]
    for limit in process_limits():
        for who, parts in processes.items():
            if limit.name == ADDRESS_SPACE:
                demands.append((f"{who} needs address space of", parts + Parts({PROGRAM: _MAPPED_BYTES}), limit))
            else:
                demands.append((f"{who} needs memory of", parts, limit))
    passed = [(what, parts, limit) for what, parts, limit in demands if parts.total() > limit.size]
    return max(passed, key=lambda each: each[1].total() / each[2].size, default=None)
