"""Written for the processor: a choice without a branch, a prefetch, and a vector exponential."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from engine.compiling.decorators import intrinsic, summing

f32: Any = np.float32
_LOG_2 = math.log(2)
_WORDS_A_LINE = 8  # of the processor's cache


@intrinsic(lambda condition, chosen, otherwise: chosen if condition else otherwise)
def choose(_typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise` without a branch, for a condition that is a toss of a coin."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # A plain choice between floats is compiled to a branch on many processors. So this masks their bits,
        # and passes the mask through an empty piece of assembly, or the optimiser would see a choice again.
        bits, word = ir.IntType(chosen.bitwidth), ir.IntType(64)
        mask = builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [builder.sext(args[0], word)], False)
        yes, no = (builder.bitcast(value, bits) for value in args[1:])
        changed = builder.and_(builder.xor(yes, no), builder.trunc(mask, bits))
        return builder.bitcast(builder.xor(no, changed), args[1].type)

    return chosen(types.boolean, chosen, chosen), generate


@intrinsic(lambda mask: None)
def prefetch(_typing: Any, mask: Any) -> Any:
    """Start to fetch a mask that will soon be needed. All rules' masks together outgrow the nearer caches."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        array, number = context.make_array(mask)(context, builder, args[0]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        size = array.nitems.type
        with cgutils.for_range_slice(builder, size(0), array.nitems, size(_WORDS_A_LINE)) as (word, _):
            address = builder.bitcast(builder.gep(array.data, [word]), cgutils.voidptr_t)
            builder.call(fetch, [address, number(0), number(2), number(1)])  # to read, into level 2, as data

    return types.void(mask), generate


@summing
def decay(x: float) -> float:
    """exp(-x) for x ≥ 0, to 7 digits, and never below 2^-60."""
    halvings = min(x * f32(1 / _LOG_2), f32(60))
    whole = np.int32(halvings + f32(0.5))
    y = (f32(whole) - halvings) * f32(_LOG_2)
    series = f32(1 / 24) + y * (f32(1 / 120) + y * (f32(1 / 720) + y * f32(1 / 5040)))
    series = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * series)))
    return series * np.int32((127 - whole) << 23).view(np.float32)
