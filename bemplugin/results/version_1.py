"""Reading the bytes of format version 1, in its results.nc and its stored points."""

import json
import math
from typing import Any

import numpy as np

_ALIGNMENT = 16


def decode(data: bytes) -> Any:
    """The length of a JSON header, the header, then the contents of each array, all padded to 16 bytes."""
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
