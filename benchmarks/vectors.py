"""Whether the loops over patients compile to vector instructions on this processor."""

import re
import sys

import numba
import numpy as np

from engine.aft import linear
from engine.sampler import masks

# Packed arithmetic on x86 (vaddps, vpand) or on ARM (fadd v0.4s, and v0.16b).
PACKED = re.compile(
    r"^\s+(v?(?:add|mul|fmadd\d+|and)ps|v?pand[dq]?)\s|^\s+(\w+)(?:\.|\s+v\d+\.)(?:4s|16b)", re.M
)
VALUES, MASK = np.zeros(masks.BLOCK, np.float32), masks.pack(np.ones(masks.BLOCK, bool))
LOOPS = {
    "sum_where": lambda values, mask: masks.sum_where(values, mask),
    "add_where": lambda values, mask: masks.add_where(values, mask, values[0], values[1]),
    "intersect": lambda _, mask: masks.intersect(mask[1:], mask[2:], mask[3:]),
    "add_multiple": lambda values, _: linear.add_multiple(values[1:], 2.0, values[2:]),
}


def main() -> None:
    scalar = []
    for name, loop in LOOPS.items():
        compiled = numba.njit((numba.typeof(VALUES), numba.typeof(MASK)))(loop)
        (assembly,) = compiled.inspect_asm().values()
        found = ["".join(match) for match in PACKED.findall(assembly)]
        widest = next((register for register in ("zmm", "ymm") if register in assembly), "128-bit")
        print(
            f"{name}: {len(found)} packed instructions ({', '.join(sorted(set(found)))}), {widest} registers"
        )
        scalar += [] if found else [name]
    sys.exit(f"Not vectorised: {', '.join(scalar)}" if scalar else 0)


if __name__ == "__main__":
    main()
