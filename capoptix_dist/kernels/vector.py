"""A numba type for ``LANES`` numbers that move together, and its operators.

It maps to an LLVM vector, so kernels are vector code by construction instead of by the optimiser's
grace, and LLVM fits it to whatever the CPU has: AVX-512, AVX2, SSE or NEON. A scalar operand takes the
vector's element type. Integers are unsigned and wrap; comparisons give masks.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

# What a kernel's annotations call a vector.
Lanes = Any


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


FLOATS, BITS, MASK = Vector(types.float32), Vector(types.uint32), Vector(types.boolean)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    """The value itself, or a scalar repeated in every lane."""
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, vector.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def common_vector(*kinds: Any) -> Vector | None:
    """The one vector type among some operands, provided that the rest are scalars."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    plain = all(isinstance(kind, Vector | types.Number) for kind in kinds)
    return vectors.pop() if plain and len(vectors) == 1 else None


def _binary(symbol: Any, on_floats: Callable[..., Any] | None, on_bits: Any, result: Any = None) -> None:
    def emitter(vector: Vector) -> Any:
        return on_floats if isinstance(vector.dtype, types.Float) else on_bits

    def infer(left: Any, right: Any) -> Any:
        vector = common_vector(left, right)
        return (result or vector) if vector is not None and emitter(vector) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = common_vector(*signature.args)
        assert vector is not None
        operands = zip(values, signature.args, strict=True)
        return emitter(vector)(builder, *(as_vector(context, builder, *pair, vector) for pair in operands))

    type_callable(symbol)(lambda _context: infer)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(symbol, *operands)(emit)


def _comparison(symbol: Any, sign: str) -> None:
    _binary(
        symbol,
        lambda builder, left, right: builder.fcmp_ordered(sign, left, right),
        lambda builder, left, right: builder.icmp_unsigned(sign, left, right),
        MASK,
    )


_Builder = ir.IRBuilder
for _name, _on_floats, _on_bits in (
    ("add", _Builder.fadd, _Builder.add),
    ("sub", _Builder.fsub, _Builder.sub),
    ("mul", _Builder.fmul, _Builder.mul),
    ("truediv", _Builder.fdiv, None),
    ("and", None, _Builder.and_),
    ("or", None, _Builder.or_),
    ("xor", None, _Builder.xor),
    ("lshift", None, _Builder.shl),
    ("rshift", None, _Builder.lshr),
):
    _binary(getattr(operator, f"__{_name}__"), _on_floats, _on_bits)
    _binary(getattr(operator, f"__i{_name}__"), _on_floats, _on_bits)

for _symbol, _sign in (
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.gt, ">"),
    (operator.ge, ">="),
    (operator.eq, "=="),
):
    _comparison(_symbol, _sign)
