"""NumPy's own uniform, normal and exponential draws, bit for bit, for the loops over patients.

numba calls the generator through a pointer, and branches on a normal's sign. These step SFC64 in line, so
they must be given no other generator. The ziggurat's rare cases are left to numba, with the word unspent.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.random._constants import ke_double, ki_double, we_double, wi_double
from numpy.random import SFC64, Generator

from engine.compiling.decorators import inlined, intrinsic

_WORD = ir.IntType(64)
_SIGNED_WIDTH = np.concatenate([wi_double, -wi_double])  # by a layer's eight bits, and the sign above them
u64: Any = np.uint64


def require_sfc64(rng: Generator) -> None:
    if not isinstance(rng.bit_generator, SFC64):
        raise TypeError("The sampler needs a Generator on SFC64.")


def _state(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The addresses of SFC64's three words and its counter."""
    generator = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=args[0])
    first = builder.inttoptr(generator.state, _WORD.as_pointer())
    return [builder.gep(first, [_WORD(index)]) for index in range(4)]


@intrinsic
def _peek(_typing: Any, bit_generator: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, _, counter = map(builder.load, _state(context, builder, signature, args))
        return builder.add(builder.add(a, b), counter)

    return types.uint64(bit_generator), generate


@intrinsic
def _spend(_typing: Any, bit_generator: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = _state(context, builder, signature, args)
        _, b, c, counter = map(builder.load, addresses)
        rotated = builder.or_(builder.shl(c, _WORD(24)), builder.lshr(c, _WORD(40)))
        following = (
            builder.xor(b, builder.lshr(b, _WORD(11))),
            builder.mul(c, _WORD(9)),
            builder.add(rotated, args[1]),
            builder.add(counter, _WORD(1)),
        )
        for value, address in zip(following, addresses, strict=True):
            builder.store(value, address)

    return types.void(bit_generator, types.uint64), generate


@inlined
def uniform(rng: Generator) -> float:
    word = _peek(rng.bit_generator)
    _spend(rng.bit_generator, word)
    return float(np.int64(word >> u64(11))) * 2.0**-53


@inlined
def normal(rng: Generator) -> float:
    word = _peek(rng.bit_generator)
    size = (word >> u64(9)) & u64(2**52 - 1)
    if size >= ki_double[word & u64(255)]:
        return rng.standard_normal()
    _spend(rng.bit_generator, word)
    return np.int64(size) * _SIGNED_WIDTH[word & u64(511)]


@inlined
def exponential(rng: Generator) -> float:
    word = _peek(rng.bit_generator)
    layer, size = (word >> u64(3)) & u64(255), word >> u64(11)
    if size >= ke_double[layer]:
        return rng.standard_exponential()
    _spend(rng.bit_generator, word)
    return np.int64(size) * we_double[layer]
