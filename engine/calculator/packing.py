"""JSON values and arrays of whole numbers, packed for a web page. `unpack.js` is the inverse."""

import json
import zlib
from typing import Any

import numpy as np


def pack(contents: Any) -> str:
    """Two deflated streams, with a space between: JSON with a note in place of each array, and the arrays.

    An array is laid out a byte of every number at a time, since the high bytes are nearly all zero.
    Signed numbers are first put in the order 0, -1, 1, -2, and so on.
    """
    compressor, chunks, size = zlib.compressobj(9, strategy=zlib.Z_RLE), [], 0

    def noted(value: np.ndarray | np.generic) -> Any:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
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

    notes = json.dumps(contents, default=noted, allow_nan=False, separators=(",", ":"))
    return " ".join(
        map(_in_base_85, (zlib.compress(notes.encode()), b"".join([*chunks, compressor.flush()])))
    )


def _in_base_85(data: bytes) -> str:
    """Its length, and then four bytes at a time, as five characters from # to w. ~ stands in for <."""
    words = np.r_[len(data), np.frombuffer(data + bytes(-len(data) % 4), ">u4")].astype(np.uint32)
    digits = words[:, None] // 85 ** np.arange(4, -1, -1, dtype=np.uint32) % 85
    return (digits + ord("#")).astype(np.uint8).tobytes().replace(b"<", b"~").decode()
