"""Matrix products over a batch in which each plant has one of a few matrices."""

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints
from netcartpole.numerics.compiled import fma, kernel
from netcartpole.numerics.elementary import within

_CHUNK = 256  # plants whose inputs stay in the first-level cache
_PITCH = _CHUNK + 8  # rows a power of two apart would evict each other
_PASS = 4  # inputs added in one pass over a chunk


@kernel
def _terms(matrix: Floats) -> tuple[Floats, Array, Ints]:
    """Each row's weights that are not zero, their columns and their number. A last pass is filled up with zeros."""
    rows, columns = matrix.shape
    weights, places = np.zeros((rows, columns + _PASS)), np.zeros((rows, columns + _PASS), np.uint64)
    counts = np.zeros(rows, np.int64)
    for row in range(rows):
        for column in range(columns):
            if matrix[row, column]:
                weights[row, counts[row]], places[row, counts[row]] = matrix[row, column], column
                counts[row] += 1
    return weights, places, counts


@kernel
def _multiply(
    matrices: Floats,
    order: Ints | None,
    ends: Ints,
    sources: tuple[Floats, ...],
    target: Floats,
    squared: bool,
    bound: float,
) -> None:
    """The plants `order[ends[s] : ends[s + 1]]` have matrix s. Chunks are copied, so a source may be the target.

    Sources and target are (rows, E·N). Nothing is sliced in the loops, where counting references would cost the most.
    """
    _, rows, columns = matrices.shape
    scratch = np.empty(columns * _PITCH + 8)
    skip = -np.int64(scratch.ctypes.data) // 8 % 8  # so that rows start on cache lines
    inputs, total = scratch[skip : skip + columns * _PITCH].reshape(columns, _PITCH), np.zeros(_CHUNK)
    squares = np.zeros(_CHUNK)
    for s in range(len(matrices)):
        weights, places, counts = _terms(matrices[s])
        for start in range(ends[s], ends[s + 1], _CHUNK):
            first, size, column = np.uint64(start), np.uint64(min(_CHUNK, ends[s + 1] - start)), np.uint64(0)
            for source in sources:
                for d in range(np.uint64(len(source))):
                    for i in range(size):
                        inputs[column + d, i] = source[d, first + i if order is None else np.uint64(order[first + i])]
                column += np.uint64(len(source))
            for row in range(rows):
                passes = max(1, -(-counts[row] // _PASS))
                for k in range(0, passes * _PASS, _PASS):
                    a, b, c, e = weights[row, k], weights[row, k + 1], weights[row, k + 2], weights[row, k + 3]
                    p, q, r, t = places[row, k], places[row, k + 1], places[row, k + 2], places[row, k + 3]
                    for i in range(size):
                        so_far = fma(a, inputs[p, i], total[i] if k else 0.0)
                        total[i] = fma(e, inputs[t, i], fma(c, inputs[r, i], fma(b, inputs[q, i], so_far)))
                if squared:
                    for i in range(size):
                        squares[i] = fma(total[i], total[i], squares[i] if row else 0.0)
                else:
                    for i in range(size):
                        target[row, first + i if order is None else np.uint64(order[first + i])] = within(
                            total[i], bound
                        )
            for i in range(size if squared else np.uint64(0)):
                target[0, first + i if order is None else np.uint64(order[first + i])] = squares[i]


def _flat(array: Floats) -> Floats:
    return array.reshape(len(array), array.shape[1] * array.shape[2])


class Groups:
    """Which of S matrices each plant of a flat batch has. Sources are (C, E, N), and stand one above the other."""

    def __init__(self, of_plant: Ints, count: int) -> None:
        self._order = np.argsort(of_plant, kind="stable") if count > 1 else None
        self._ends = np.concatenate([[0], np.cumsum(np.bincount(of_plant, minlength=count))])

    def multiply(self, matrices: Floats, sources: tuple[Floats, ...], target: Floats, bound: float) -> None:
        """Fill `target` (R, E, N) with the products, kept within ±`bound`."""
        _multiply(matrices, self._order, self._ends, tuple(map(_flat, sources)), _flat(target), False, bound)

    def squared_length(self, matrices: Floats, sources: tuple[Floats, ...]) -> Floats:
        """(E, N) Of each product."""
        lengths = np.empty((1, *sources[0].shape[1:]))
        _multiply(matrices, self._order, self._ends, tuple(map(_flat, sources)), _flat(lengths), True, np.inf)
        return lengths[0]
