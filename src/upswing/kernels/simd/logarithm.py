"""The natural logarithm of a vector, which LLVM would otherwise take one lane at a time."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from upswing.kernels.simd.vectors import DOUBLES, LANES, VECTOR, WORDS, fused, typed_intrinsic

_MANTISSA_BITS = 52
_ROOT_OF_A_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
# log m = 2 s (1 + s²/3 + s⁴/5 + …) for s = (m − 1) / (m + 1). With m from √½ to √2, s² is below
# 0.03, and these terms give a relative error of 3e-14. The highest power comes first.
_SERIES = tuple(2 / odd for odd in range(15, 0, -2))


@typed_intrinsic
def logarithm(_typing: Any, _vector: Any) -> Any:
    """For positive, finite and normal numbers. Each is split as m × 2^exponent."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def doubles(number: float) -> Any:
            return DOUBLES([number] * LANES)

        bits, shift = builder.bitcast(arguments[0], WORDS), WORDS([_MANTISSA_BITS] * LANES)
        exponent = builder.ashr(builder.sub(bits, WORDS([_ROOT_OF_A_HALF] * LANES)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), DOUBLES)
        s = builder.fdiv(builder.fsub(mantissa, doubles(1.0)), builder.fadd(mantissa, doubles(1.0)))
        square, series = builder.fmul(s, s), doubles(_SERIES[0])
        for coefficient in _SERIES[1:]:
            series = fused(builder, series, square, doubles(coefficient))
        narrow = builder.trunc(exponent, ir.VectorType(ir.IntType(32), LANES))
        whole = builder.fmul(builder.sitofp(narrow, DOUBLES), doubles(math.log(2)))
        return fused(builder, series, s, whole)

    return VECTOR(VECTOR), generate
