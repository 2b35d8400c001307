"""The two loops along padded rows, in LLVM's own vectors of 64 bytes.

From a plain loop LLVM makes one for long rows of any length, whose start and end cost as much as a few hundred samples.
"""

from typing import Any

from aftnet_bio._solver.compile import intrinsic

_VECTOR_BYTES = 64
_FLAGS = ("contract",)


class _Loop:
    """Some rows of a matrix beside a vector of the same width, all read as vectors of the latter's type."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from llvmlite import ir
        from numba.core import cgutils, types

        matrix, vector = (context.make_array(signature.args[at])(context, builder, arguments[at]) for at in (0, 2))
        self.builder, self.n_lanes = builder, 8 * _VECTOR_BYTES // signature.args[2].dtype.bitwidth
        self.type = ir.VectorType(vector.data.type.pointee, self.n_lanes)
        self.vector, self.rows = vector.data, []
        for row in cgutils.unpack_tuple(builder, arguments[1]):
            start = builder.mul(context.cast(builder, row, signature.args[1].dtype, types.intp), vector.nitems)
            self.rows.append(builder.gep(matrix.data, [start]))
        self.steps = cgutils.for_range(builder, builder.udiv(vector.nitems, vector.nitems.type(self.n_lanes)))

    def place(self, data: Any, step: Any) -> Any:
        lanes = type(self.type)(data.type.pointee, self.n_lanes)
        return self.builder.gep(self.builder.bitcast(data, lanes.as_pointer()), [step.index])

    def load(self, data: Any, step: Any) -> Any:
        values = self.builder.load(self.place(data, step), align=1)
        return values if values.type == self.type else self.builder.sitofp(values, self.type)

    def multiply_add(self, left: Any, right: Any, total: Any) -> Any:
        return self.builder.fadd(self.builder.fmul(left, right, flags=_FLAGS), total, flags=_FLAGS)

    def shuffle(self, values: Any, order: list[int]) -> Any:
        from llvmlite import ir

        return self.builder.shuffle_vector(values, values, ir.VectorType(ir.IntType(32), len(order))(order))

    def spread(self, number: Any) -> Any:
        return self.shuffle(self.builder.insert_element(self.type(None), number, _first_lane()), [0] * self.n_lanes)

    def total(self, values: Any) -> Any:
        while half := values.type.count // 2:
            halves = (self.shuffle(values, list(range(start, start + half))) for start in (0, half))
            values = self.builder.fadd(*halves)
        return self.builder.extract_element(values, _first_lane())


def _first_lane() -> Any:
    from llvmlite import ir

    return ir.IntType(32)(0)


@intrinsic
def dot_rows(_context: Any, matrix: Any, rows: Any, vector: Any) -> Any:
    """Return `matrix[rows] @ vector`, as a tuple like `rows`. The matrix holds the vector's type, or integers."""
    from numba.core import cgutils, types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loop = _Loop(context, builder, signature, arguments)
        sums = [cgutils.alloca_once_value(builder, loop.type(None)) for _ in loop.rows]
        with loop.steps as step:
            values = loop.load(loop.vector, step)
            for row, own in zip(loop.rows, sums, strict=True):
                builder.store(loop.multiply_add(loop.load(row, step), values, builder.load(own)), own)
        return context.make_tuple(builder, signature.return_type, [loop.total(builder.load(own)) for own in sums])

    return types.UniTuple(vector.dtype, len(rows))(matrix, rows, vector), generate


@intrinsic
def add_rows(_context: Any, matrix: Any, rows: Any, vector: Any, factors: Any) -> Any:
    """Add `factors @ matrix[rows]` to `vector`. `rows` and `factors` are tuples."""
    from numba.core import cgutils, types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loop = _Loop(context, builder, signature, arguments)
        numbers = cgutils.unpack_tuple(builder, arguments[3])
        spread = [loop.spread(context.cast(builder, number, factors.dtype, vector.dtype)) for number in numbers]
        with loop.steps as step:
            total = loop.load(loop.vector, step)
            for row, factor in zip(loop.rows, spread, strict=True):
                total = loop.multiply_add(loop.load(row, step), factor, total)
            builder.store(total, loop.place(loop.vector, step), align=1)
        return context.get_dummy_value()

    return types.void(matrix, rows, vector, factors), generate
