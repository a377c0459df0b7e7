"""Requests and replies as they travel. A large array is copied once, into Ray's object store."""

from __future__ import annotations

import pickle
from typing import Any, TypeAlias

import numpy as np

from .._frames import Array

Parcel: TypeAlias = tuple[bytes, list[Array]]

# Ray takes longer over an array than pickle takes to copy this many bytes.
_SMALL = 32 << 10
_ALIGNMENT = 8


def pack(value: object) -> Parcel:
    large: list[Array] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < _SMALL:
            return True
        large.append(np.frombuffer(buffer.raw(), np.uint8))
        return False

    return pickle.dumps(value, 5, buffer_callback=is_small), large


def unpack(parcel: Parcel, *, borrow: bool) -> Any:
    """Borrowed arrays are read-only, and hold their room in the object store while they live."""
    head, large = parcel
    buffers = [
        each if borrow and each.ctypes.data % _ALIGNMENT == 0 else each.copy() for each in large
    ]
    return pickle.loads(head, buffers=buffers)
