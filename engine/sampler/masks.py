"""Sets of patients as bit masks, and the loops over patients that the trees need.

A mask is a row of uint64 with one bit a patient. The loops are written in LLVM's portable vector types,
because its optimiser does not turn a bit test into a vector mask by itself. They become masked
instructions on AVX-512 and compare-and-blend on NEON. AVX2 gets a blend of its own.
"""

from collections.abc import Iterable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from engine.compiling.decorators import inlined, intrinsic

LANES = 16
BLOCK = 256  # patients; masks and the vectors they select from are padded to a multiple of this
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), BLOCK // 64)
_PARTS = 64 // LANES


def padded(patients: int) -> int:
    return max(1, -(-patients // BLOCK)) * BLOCK


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def pack(members: np.ndarray) -> np.ndarray:
    """(..., patients) bool -> (..., words) uint64."""
    packed = np.packbits(members, axis=-1, bitorder="little")
    masks = np.zeros((*members.shape[:-1], padded(members.shape[-1]) // 8), np.uint8)
    masks[..., : packed.shape[-1]] = packed
    return masks.view(np.uint64)


def _members(mask: np.ndarray) -> np.ndarray:
    return np.unpackbits(mask.view(np.uint8), bitorder="little").view(bool)


def _plain_sum(values: np.ndarray, mask: np.ndarray) -> float:
    return float(values[: 64 * len(mask)][_members(mask)].sum(dtype=float))


def _plain_update(
    operation: Any, values: np.ndarray, mask: np.ndarray, inside: float, outside: float
) -> None:
    values = values[: 64 * len(mask)]
    operation(values, np.where(_members(mask), inside, outside), out=values)


def _plain_add_then_sum(values: np.ndarray, mask: np.ndarray, summed: np.ndarray, *amounts: float) -> float:
    _plain_update(np.add, values, mask, *amounts)
    return _plain_sum(values, summed)


def _plain_intersect(out: np.ndarray, mask: np.ndarray, other: np.ndarray, flip: bool) -> int:
    words = len(mask)
    out[:words] = mask & (~other[:words] if flip else other[:words])
    return int(np.bitwise_count(out[:words]).sum())


def _arrays(context: Any, builder: Any, signature: Any, args: Any, count: int) -> list[Any]:
    return [context.make_array(signature.args[i])(context, builder, args[i]) for i in range(count)]


def _element(builder: Any, array: Any, kind: Any, index: Any) -> Any:
    """The address of element `index` when the array is read as elements of another kind."""
    return builder.gep(builder.bitcast(array.data, kind.as_pointer()), [index])


def _has(context: Any, feature: str) -> bool:
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


def _is_avx2(context: Any) -> bool:
    return _has(context, "avx2") and not _has(context, "avx512f")


def _bits_as_lanes(context: Any, builder: Any, bits: Any) -> Any:
    """AVX-512 takes bits as a mask. For NEON, LLVM would pick them out one by one: so AND and compare."""
    if _has(context, "avx512f"):
        return builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
    own_bit = _lanes(1 << lane for lane in range(LANES))
    copies = _broadcast(builder, builder.zext(bits, ir.IntType(32)))
    return builder.icmp_unsigned("==", builder.and_(copies, own_bit), own_bit)


def _parts(context: Any, builder: Any, values: Any, mask: Any, word: Any) -> Any:
    """For each vector of a word's 64 patients: its values' address, and a choice by their membership."""
    for part in range(_PARTS):
        index = builder.add(builder.mul(word, word.type(_PARTS)), word.type(part))
        if _is_avx2(context):
            half = builder.add(builder.mul(word, word.type(2)), word.type(part // 2))
            bits = builder.load(_element(builder, mask, ir.IntType(32), half))
            select = partial(_select_by_sign, builder, bits, LANES * (part % 2))
        else:
            bits = builder.load(_element(builder, mask, ir.IntType(LANES), index))
            select = partial(builder.select, _bits_as_lanes(context, builder, bits))
        yield _element(builder, values, _FLOATS, index), select


def _lanes(numbers: Iterable[int]) -> Any:
    numbers = list(numbers)
    return ir.VectorType(ir.IntType(32), len(numbers))(numbers)


def _select_by_sign(builder: Any, bits: Any, first: int, inside: Any, outside: Any) -> Any:
    """AVX2 blends by each lane's sign. One shift puts a bit there; LLVM would spend an AND and a compare."""
    floats = ir.VectorType(ir.FloatType(), 8)
    blend = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(floats, [floats] * 3), "llvm.x86.avx.blendv.ps.256"
    )
    copies, halves = _broadcast(builder, bits, 8), []
    for lanes in (range(8), range(8, LANES)):
        signs = builder.shl(copies, _lanes(31 - first - lane for lane in lanes))
        no, yes = (builder.shuffle_vector(each, each, _lanes(lanes)) for each in (outside, inside))
        halves.append(builder.call(blend, [no, yes, builder.bitcast(signs, floats)]))
    return builder.shuffle_vector(*halves, _lanes(range(LANES)))


def _broadcast(builder: Any, value: Any, lanes: int = LANES) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _lanes([0] * lanes))


def _fold(builder: Any, vector: Any, add: Any) -> Any:
    """The sum of a vector's lanes, by halves."""
    while (half := vector.type.count // 2) > 0:
        low, high = (_lanes(range(start, start + half)) for start in (0, half))
        vector = add(*(builder.shuffle_vector(vector, vector, pick) for pick in (low, high)))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _accumulate(builder: Any, running_sum: Any, values: Any, select: Any) -> None:
    old = builder.load(running_sum)
    builder.store(select(builder.fadd(old, values), old), running_sum)


def _total(builder: Any, running_sums: list[Any]) -> Any:
    vectors = [builder.load(each) for each in running_sums]
    while len(vectors) > 1:
        vectors = list(map(builder.fadd, vectors[::2], vectors[1::2]))
    return builder.fpext(_fold(builder, vectors[0], builder.fadd), ir.DoubleType())


@intrinsic(_plain_sum)
def sum_where(_typing: Any, values: Any, mask: Any) -> Any:
    """The sum of float32 `values` over a mask, in 64 running sums so that rounding stays small."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, mask = _arrays(context, builder, signature, args, 2)
        sums = [cgutils.alloca_once_value(builder, _FLOATS(None)) for _ in range(_PARTS)]
        with cgutils.for_range(builder, mask.nitems) as word:
            for total, (address, select) in zip(
                sums, _parts(context, builder, values, mask, word.index), strict=True
            ):
                _accumulate(builder, total, builder.load(address, align=4), select)
        return _total(builder, sums)

    return types.float64(values, mask), generate


def _update_where(operation: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values, mask = _arrays(context, builder, signature, args, 2)
        inside, outside = (_broadcast(builder, amount) for amount in args[2:])
        with cgutils.for_range(builder, mask.nitems) as word:
            for address, select in _parts(context, builder, values, mask, word.index):
                amount = select(inside, outside)
                updated = getattr(builder, operation)(builder.load(address, align=4), amount)
                builder.store(updated, address, align=4)

    return generate


@intrinsic(partial(_plain_update, np.add))
def add_where(_typing: Any, values: Any, mask: Any, inside: Any, outside: Any) -> Any:
    """Add `inside` to the float32 `values` in a mask, and `outside` to the others."""
    return types.void(values, mask, types.float32, types.float32), _update_where("fadd")


@intrinsic(partial(_plain_update, np.multiply))
def scale_where(_typing: Any, values: Any, mask: Any, inside: Any, outside: Any) -> Any:
    """Multiply the float32 `values` in a mask by `inside`, and the others by `outside`."""
    return types.void(values, mask, types.float32, types.float32), _update_where("fmul")


@intrinsic(_plain_add_then_sum)
def add_then_sum(_typing: Any, values: Any, mask: Any, summed: Any, inside: Any, outside: Any) -> Any:
    """`add_where`, and then `sum_where` over the mask `summed`, in one pass."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, mask, summed = _arrays(context, builder, signature, args, 3)
        inside, outside = (_broadcast(builder, amount) for amount in args[3:])
        held = 2 if _is_avx2(context) else _PARTS  # more would spill from its 16 registers
        sums = [cgutils.alloca_once_value(builder, _FLOATS(None)) for _ in range(held)]
        with cgutils.for_range(builder, mask.nitems) as word:
            both = (_parts(context, builder, values, each, word.index) for each in (mask, summed))
            for total, (address, select), (_, counted) in zip(cycle(sums), *both):
                increased = builder.fadd(builder.load(address, align=4), select(inside, outside))
                builder.store(increased, address, align=4)
                _accumulate(builder, total, increased, counted)
        return _total(builder, sums)

    return types.float64(values, mask, summed, types.float32, types.float32), generate


@intrinsic(_plain_intersect)
def _intersect(_typing: Any, out: Any, mask: Any, other: Any, flip: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        out, mask, other = _arrays(context, builder, signature, args, 3)
        flip = builder.select(args[3], _WORDS([-1] * _WORDS.count), _WORDS(None))
        count_bits = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_WORDS, [_WORDS]), f"llvm.ctpop.v{_WORDS.count}i64"
        )
        counts = cgutils.alloca_once_value(builder, _WORDS(None))
        with cgutils.for_range(builder, builder.udiv(mask.nitems, mask.nitems.type(_WORDS.count))) as block:
            a, b = (builder.load(_element(builder, m, _WORDS, block.index), align=8) for m in (mask, other))
            both = builder.and_(a, builder.xor(b, flip))
            builder.store(both, _element(builder, out, _WORDS, block.index), align=8)
            builder.store(builder.add(builder.load(counts), builder.call(count_bits, [both])), counts)
        return _fold(builder, builder.load(counts), builder.add)

    return types.int64(out, mask, other, types.boolean), generate


@inlined
def intersect(out: np.ndarray, mask: np.ndarray, other: np.ndarray) -> int:
    """Put the patients who are in both masks into `out`, and count them."""
    return _intersect(out, mask, other, False)


@inlined
def subtract(out: np.ndarray, mask: np.ndarray, other: np.ndarray) -> int:
    """Put the patients who are in `mask` but not in `other` into `out`, and count them."""
    return _intersect(out, mask, other, True)
