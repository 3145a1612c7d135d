"""Arrays of whole numbers, packed for a web page. The calculator's `unpack.js` is the inverse."""

import base64
import zlib
from typing import Any

import numpy as np


def pack(contents: Any) -> tuple[Any, str]:
    """`contents` with a note in place of each array, and the arrays as deflated bytes in base64.

    An array is laid out a byte of every number at a time, since the high bytes are nearly all zero.
    Signed numbers are first put in the order 0, -1, 1, -2, and so on.
    """
    compressor, chunks, size = zlib.compressobj(9, memLevel=8, strategy=zlib.Z_RLE), [], 0

    def noted(value: Any) -> Any:
        nonlocal size
        if isinstance(value, dict):
            return {key: noted(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [noted(each) for each in value]
        if not isinstance(value, np.ndarray):
            return value.item() if isinstance(value, np.generic) else value
        numbers = value.ravel().astype(np.int64, casting="same_kind")
        is_signed = bool(numbers.min(initial=0) < 0)
        numbers = (numbers << 1) ^ (numbers >> 63) if is_signed else numbers
        width, start = -(-int(numbers.max(initial=0)).bit_length() // 8), size
        if width > 4:
            raise OverflowError("The calculator's numbers must fit in 32 bits.")
        for byte in range(width):
            chunks.append(compressor.compress((numbers >> 8 * byte).astype(np.uint8).tobytes()))
            if len(numbers) > 500:  # a block of its own, so that it gets a code of its own
                chunks.append(compressor.flush(zlib.Z_BLOCK))
        size += width * len(numbers)
        return {"$packed": [start, len(numbers), width, is_signed]}

    notes = noted(contents)
    return notes, base64.b64encode(b"".join([*chunks, compressor.flush()])).decode()
