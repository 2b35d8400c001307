"""The two loops along padded rows, in LLVM's own vectors of 64 bytes.

From a plain loop LLVM makes one for long rows of any length, whose start and end cost as much as a few hundred samples.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from aftnet_bio._solver.compile import intrinsic

_VECTOR_BYTES = 64
_FLAGS = ("contract",)
# With fewer bytes in the vector, asking for the next rows costs more than waiting for them.
_MIN_BYTES_TO_PREFETCH = 512


class _Loop:
    """Some rows of a matrix beside a vector of the same width, all read as vectors of the latter's type.

    The arguments are the matrix, the rows, the vector, and the rows that the next loop will read.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from llvmlite import ir
        from numba.core import cgutils, types

        matrix, vector = (context.make_array(signature.args[at])(context, builder, arguments[at]) for at in (0, 2))
        self.builder, self.n_lanes = builder, 8 * _VECTOR_BYTES // signature.args[2].dtype.bitwidth
        self.type = ir.VectorType(vector.data.type.pointee, self.n_lanes)

        def starts(at: int) -> list[Any]:
            rows = zip(cgutils.unpack_tuple(builder, arguments[at]), signature.args[at], strict=True)
            offsets = (builder.mul(context.cast(builder, row, kind, types.intp), vector.nitems) for row, kind in rows)
            return [builder.gep(matrix.data, [offset]) for offset in offsets]

        self.vector, self.rows, self.upcoming = vector.data, starts(1), starts(3)
        self.n_steps = builder.udiv(vector.nitems, vector.nitems.type(self.n_lanes))

    @contextmanager
    def steps(self) -> Iterator[Any]:
        """Each step also asks for its part of the upcoming rows, which lie where the processor cannot foresee."""
        from llvmlite import ir
        from numba.core import cgutils

        builder, address = self.builder, cgutils.voidptr_t
        to_read = [_int32(0), _int32(3), _int32(1)]  # as data, into the nearest cache
        kind = ir.FunctionType(ir.VoidType(), [address, *(flag.type for flag in to_read)])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [address], kind)
        is_long = builder.icmp_unsigned(">=", self.n_steps, self.n_steps.type(_MIN_BYTES_TO_PREFETCH // _VECTOR_BYTES))
        with cgutils.for_range(builder, self.n_steps) as step:
            with builder.if_then(is_long):
                for row in self.upcoming:
                    builder.call(prefetch, [builder.bitcast(self.place(row, step), address), *to_read])
            yield step

    def place(self, data: Any, step: Any) -> Any:
        lanes = type(self.type)(data.type.pointee, self.n_lanes)
        return self.builder.gep(self.builder.bitcast(data, lanes.as_pointer()), [step.index])

    def load(self, data: Any, step: Any) -> Any:
        values = self.builder.load(self.place(data, step), align=1)
        return values if values.type == self.type else self.builder.sitofp(values, self.type)

    def multiply_add(self, left: Any, right: Any, total: Any) -> Any:
        return self.builder.fadd(self.builder.fmul(left, right, flags=_FLAGS), total, flags=_FLAGS)

    def shuffle(self, left: Any, right: Any, order: list[int]) -> Any:
        from llvmlite import ir

        return self.builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), len(order))(order))

    def spread(self, number: Any) -> Any:
        first = self.builder.insert_element(self.type(None), number, _int32(0))
        return self.shuffle(first, first, [0] * self.n_lanes)

    def fold(self, values: Any, n_lanes: int) -> Any:
        """Add the upper half of the lanes to the lower, until `n_lanes` are left."""
        while (half := values.type.count // 2) >= n_lanes:
            values = self.builder.fadd(*(self.shuffle(values, values, [*range(at, at + half)]) for at in (0, half)))
        return values

    def totals(self, sums: list[Any]) -> list[Any]:
        """Add up the lanes of each of four vectors. Interleaved, they share the last two additions."""
        a, b, c, d = (self.fold(values, 4) for values in sums)
        ab, cd = (
            self.builder.fadd(self.shuffle(x, y, [0, 4, 1, 5]), self.shuffle(x, y, [2, 6, 3, 7]))
            for x, y in ((a, b), (c, d))
        )
        values = self.builder.fadd(self.shuffle(ab, cd, [0, 1, 4, 5]), self.shuffle(ab, cd, [2, 3, 6, 7]))
        return [self.builder.extract_element(values, _int32(k)) for k in range(4)]


def _int32(value: int) -> Any:
    from llvmlite import ir

    return ir.IntType(32)(value)


@intrinsic
def dot_rows(_context: Any, matrix: Any, rows: Any, vector: Any, upcoming: Any) -> Any:
    """Return `matrix[rows] @ vector`, for a tuple of four rows. The matrix holds the vector's type, or integers."""
    from numba.core import cgutils, types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loop = _Loop(context, builder, signature, arguments)
        sums = [cgutils.alloca_once_value(builder, loop.type(None)) for _ in loop.rows]
        with loop.steps() as step:
            values = loop.load(loop.vector, step)
            for row, own in zip(loop.rows, sums, strict=True):
                builder.store(loop.multiply_add(loop.load(row, step), values, builder.load(own)), own)
        return context.make_tuple(builder, signature.return_type, loop.totals([builder.load(own) for own in sums]))

    return types.UniTuple(vector.dtype, len(rows))(matrix, rows, vector, upcoming), generate


@intrinsic
def add_rows(_context: Any, matrix: Any, rows: Any, vector: Any, upcoming: Any, factors: Any) -> Any:
    """Add `factors @ matrix[rows]` to `vector`. `rows` and `factors` are tuples."""
    from numba.core import cgutils, types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loop = _Loop(context, builder, signature, arguments)
        numbers = cgutils.unpack_tuple(builder, arguments[4])
        spread = [loop.spread(context.cast(builder, number, factors.dtype, vector.dtype)) for number in numbers]
        with loop.steps() as step:
            total = loop.load(loop.vector, step)
            for row, factor in zip(loop.rows, spread, strict=True):
                total = loop.multiply_add(loop.load(row, step), factor, total)
            builder.store(total, loop.place(loop.vector, step), align=1)
        return context.get_dummy_value()

    return types.void(matrix, rows, vector, upcoming, factors), generate
