"""Values as they travel through the object store."""

import hashlib
import pickle
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

_SMALL_BYTES = 4096  # Ray's handling of a buffer costs more than a copy of so much


@dataclass(frozen=True)
class Parcel:
    """A pickle with its arrays' memory beside it, which Ray stores and maps without copying.

    Left to itself Ray hands out read-only views, which pin the store. A parcel opens into arrays just like the ones
    that were packed, so a call behaves on an actor as it does on a thread.
    """

    pickled: bytes
    buffers: list[np.ndarray]

    @classmethod
    def pack(cls, value: Any) -> Self:
        buffers: list[np.ndarray] = []

        def stays_inside(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _SMALL_BYTES:
                return True
            buffers.append(np.frombuffer(buffer.raw(), np.uint8))
            return False

        return cls(pickle.dumps(value, protocol=5, buffer_callback=stays_inside), buffers)

    def open(self) -> Any:
        return pickle.loads(self.pickled, buffers=[buffer.copy().data for buffer in self.buffers])

    @property
    def size(self) -> int:
        return len(self.pickled) + sum(buffer.size for buffer in self.buffers)

    def digest(self) -> str:
        digest = hashlib.sha256(self.pickled)
        for buffer in self.buffers:
            digest.update(buffer.size.to_bytes(8))
            digest.update(buffer.data)
        return digest.hexdigest()
