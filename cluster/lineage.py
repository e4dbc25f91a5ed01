"""Values in the object store, and how to make again those that a node took with it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, groupby
from typing import Any, NamedTuple
from weakref import ReferenceType, ref

import ray

from grid.running.executor import Call, Handle

_ROUNDS = count()


@dataclass(eq=False)
class Stored(Handle):
    parcel: ray.ObjectRef
    digest: str | None = None  # of a shared value
    node: str | None = None  # on which it was computed; a value from the driver lasts as long as the driver
    source: "Output | None" = None


@dataclass(eq=False)
class Origin:
    """A finished call. It names its inputs by their own origins, and so keeps none of them in memory."""

    call: Call
    round: int  # calls of one round do not depend on one another
    handles: list[ReferenceType[Stored]] = field(default_factory=list)


class Output(NamedTuple):
    origin: Origin
    index_: int

    def handle(self) -> Stored | None:
        return self.origin.handles[self.index_]()


def new_round() -> int:
    return next(_ROUNDS)


def outputs_of(call: Call, round_: int, parcels: Sequence[ray.ObjectRef], node: str) -> tuple[Stored, ...]:
    args = tuple(arg.source if isinstance(arg, Stored) and arg.source else arg for arg in call.args)
    origin = Origin(replace(call, args=args), round_)
    handles = tuple(Stored(parcel, None, node, Output(origin, i)) for i, parcel in enumerate(parcels))
    origin.handles = [ref(handle) for handle in handles]
    return handles


def remake(
    lost: Iterable[Stored], is_lost: Callable[[Stored], bool], run: Callable[[list[Call]], Sequence[Sequence[Any]]]
) -> None:
    """Repeat the calls that gave `lost`, after those of their inputs that are lost or freed, and mend the handles."""
    needed = dict.fromkeys(handle.source.origin for handle in lost if handle.source)
    values: dict[Output, Stored] = {}
    unread = list(needed)
    while unread:
        for output in (arg for arg in unread.pop().call.args if isinstance(arg, Output)):
            if (handle := output.handle()) and not is_lost(handle):
                values[output] = handle
            elif output.origin not in needed:
                needed[output.origin] = None
                unread.append(output.origin)
    for _, group in groupby(sorted(needed, key=lambda origin: origin.round), key=lambda origin: origin.round):
        origins = list(group)
        calls = [
            replace(each.call, args=tuple(values[arg] if isinstance(arg, Output) else arg for arg in each.call.args))
            for each in origins
        ]
        for origin, handles in zip(origins, run(calls), strict=True):
            for i, new in enumerate(handles):
                values[output := Output(origin, i)] = new
                if old := output.handle():
                    old.parcel, old.node = new.parcel, new.node
