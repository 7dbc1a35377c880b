"""Plain data and arrays as bytes. Unlike a pickle, reading them runs no code."""

import json
import math
from typing import Any

import numpy as np

from bemplugin.results.point_result import Record, SurfaceView

_ALIGNMENT = 16


def _padded(data: bytes) -> bytes:
    return data + b" " * (-len(data) % _ALIGNMENT)


def encode(value: Any) -> bytes:
    """The length of a JSON header, the header, then the contents of each array in the order met."""
    contents = []

    def placeholder(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        array = item.astype(str) if item.dtype == object else item
        contents.append(_padded(array.tobytes()))
        return {"$array": [array.dtype.str, array.shape]}

    header = _padded(json.dumps(value, default=placeholder).encode())
    return b"".join([len(header).to_bytes(_ALIGNMENT, "little"), header, *contents])


def decode(data: bytes) -> Any:
    """The inverse of `encode`. Arrays are read-only views of `data`."""
    offset = _ALIGNMENT + int.from_bytes(data[:_ALIGNMENT], "little")

    def restore(item: dict[str, Any]) -> Any:
        nonlocal offset
        if "$array" not in item:
            return item
        dtype, shape = item["$array"]
        array = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += array.nbytes + -array.nbytes % _ALIGNMENT
        return array

    return json.loads(data[_ALIGNMENT:offset], object_hook=restore)


def encode_record(record: Record) -> bytes:
    return encode(vars(record) | {"views": [vars(view) for view in record.views]})


def decode_record(data: bytes) -> Record:
    parts = decode(data)
    return Record(**parts | {"views": [SurfaceView(**view) for view in parts["views"]]})
