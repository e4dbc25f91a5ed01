"""Sums of rows that hold one number for each scramble. Numba would add so short a row number by number."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 16


@intrinsic
def add_combination(context: Any, out: Any, row: Any, weights: Any, first: Any, rows: Any, start: Any, n: Any) -> Any:
    """out[row] += sum over k < n of weights.flat[first + k] rows[start + k]. All are contiguous, with rows of WIDTH."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, lanes = ir.VectorType(ir.DoubleType(), WIDTH), ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
        targets, factors, sources = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 2, 4)
        )
        targets, sources = (builder.bitcast(each, vector.as_pointer()) for each in (targets, sources))
        target = builder.gep(targets, [arguments[1]])
        total = cgutils.alloca_once_value(builder, builder.load(target, align=8))
        with cgutils.for_range(builder, arguments[6]) as loop:
            factor = builder.load(builder.gep(factors, [builder.add(arguments[3], loop.index)]))
            single = builder.insert_element(ir.Constant(vector, None), factor, ir.IntType(32)(0))
            source = builder.load(builder.gep(sources, [builder.add(arguments[5], loop.index)]), align=8)
            term = builder.fmul(builder.shuffle_vector(single, single, lanes), source, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.load(total), target, align=8)

    return types.void(out, types.int64, weights, types.int64, rows, types.int64, types.int64), generate
