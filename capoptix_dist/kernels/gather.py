"""Look up a table that is too long for `simd.lookup`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from capoptix_dist.kernels.vector import FLOATS, LANES

_INDEX = ir.IntType(32)


@intrinsic
def gather_pairs(_typing: Any, table: Any, indices: Any, row: Any) -> Any:
    """Both columns of ``table[indices[row]]``, in one load a lane. Nothing checks bounds.

    The indices come from memory, because taking them out of a vector costs more than the loads do.
    """
    result = types.UniTuple(FLOATS, 2)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        entries = context.make_array(table)(context, builder, values[0]).data
        entries = builder.bitcast(entries, ir.DoubleType().as_pointer())
        lanes = context.make_array(indices)(context, builder, values[1]).data
        lanes = builder.gep(lanes, [builder.mul(values[2], values[2].type(LANES))])
        pairs = ir.Constant(ir.VectorType(ir.DoubleType(), LANES), ir.Undefined)
        for lane in map(_INDEX, range(LANES)):
            index = builder.zext(builder.load(builder.gep(lanes, [lane])), ir.IntType(64))
            pairs = builder.insert_element(pairs, builder.load(builder.gep(entries, [index]), align=4), lane)
        flat = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * LANES))
        picks = (ir.VectorType(_INDEX, LANES)(list(range(first, 2 * LANES, 2))) for first in (0, 1))
        columns = [builder.shuffle_vector(flat, flat, pick) for pick in picks]
        return context.make_tuple(builder, result, columns)

    fits = table == types.float32[:, ::1] and indices == types.uint32[:, ::1]
    return (result(table, indices, types.intp), emit) if fits else None
