"""The dense arithmetic of the multifrontal method, on flat arrays in row-major order.

A front's pivots are eliminated a panel at a time. For a panel [[A, B], [C, .]] the lower factor
keeps A^-1 and C^T, and the upper one A^-1 B, so that each sweep reads long rows in one stream.

Indices are made unsigned, since one that might be negative stops vectorisation. The general
routines stay in this file, since Numba's cache would not notice a change to them in another.
"""

import ctypes
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import get_cython_function_address

from eddylearn.forward.rans.linalg.dissection import Tree
from eddylearn.forward.support.kernels import Indices, Numbers, inner_kernel, kernel

Flag = bool | np.bool_  # Numba would compile a kernel again for each literal True and False

_PADDING = 32  # rows of a multiple of this length leave no scalar tail in a vectorised loop


class Blas(NamedTuple):
    """SciPy's routines, and room for the arguments that Fortran takes by address."""

    gemm: Any
    gemv: Any
    integers: Indices
    reals: Numbers


class Room(NamedTuple):
    """What one thread needs to eliminate fronts."""

    square: Numbers
    row: Numbers
    integers: Indices

    @classmethod
    def create(cls, panel: int, widest: int, dtype: np.dtype) -> "Room":
        square = np.zeros(panel * (panel + _PADDING), dtype)
        row = np.zeros(panel + _PADDING, dtype)
        return cls(square, row, np.zeros(widest + 1, np.int64))


@cache
def _routine(name: str, arguments: int) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * arguments)(address)


def blas_for(dtype: np.dtype) -> Blas:
    """For one thread."""
    prefix = "s" if dtype == np.float32 else "d"
    integers = np.zeros(9, np.int32)
    integers[6:] = 1, ord("N"), ord("T")
    routines = _routine(f"{prefix}gemm", 13), _routine(f"{prefix}gemv", 11)
    return Blas(*routines, integers, np.zeros(2, dtype))


@inner_kernel
def _product(
    blas: Blas,
    shape: tuple[int, int, int],
    strides: tuple[int, int, int],
    addresses: tuple[int, int, int],
    alpha: float,
    beta: float,
    transposed: Flag,
) -> None:
    """C = alpha A B + beta C, or with A^T. `shape` is C's rows, C's columns, and B's rows."""
    rows, columns, inner = shape
    if rows == 0 or columns == 0 or inner == 0:
        return
    a, b, c = addresses
    numbers = blas.integers
    blas.reals[0] = alpha
    blas.reals[1] = beta
    numbers[0] = rows
    numbers[1] = columns
    numbers[2] = inner
    numbers[3] = strides[0]
    numbers[4] = strides[1]
    numbers[5] = strides[2]
    m = np.intp(numbers.ctypes.data)
    n = m + 4
    k = m + 8
    lda = m + 12
    ldb = m + 16
    ldc = m + 20
    one = m + 24
    plain = m + 28
    flipped = m + 32
    scale = np.intp(blas.reals.ctypes.data)
    keep = scale + blas.reals.itemsize
    # To Fortran every matrix here is its own transpose.
    if strides[1] == strides[2] == 1 and transposed:
        blas.gemv(plain, m, k, scale, a, lda, b, one, keep, c, one)
    elif strides[1] == strides[2] == 1:
        blas.gemv(flipped, k, m, scale, a, lda, b, one, keep, c, one)
    else:
        form = flipped if transposed else plain
        blas.gemm(plain, form, n, m, k, scale, b, ldb, a, lda, keep, c, ldc)


@inner_kernel
def _at(array: Numbers, index: int) -> int:
    return int(np.intp(array.ctypes.data)) + index * array.itemsize


@inner_kernel
def _copy(source: Numbers, start: int, target: Numbers, place: int, count: int) -> None:
    for i in range(count):
        target[np.uintp(place + i)] = source[np.uintp(start + i)]


@inner_kernel
def _add(source: Numbers, start: int, target: Numbers, place: int, count: int) -> None:
    for i in range(count):
        target[np.uintp(place + i)] += source[np.uintp(start + i)]


@inner_kernel
def _transpose(
    source: Numbers,
    start: int,
    stride: int,
    target: Numbers,
    place: int,
    rows: int,
    columns: int,
) -> None:
    for first in range(0, rows, _PADDING):
        for j in range(columns):
            for i in range(first, min(first + _PADDING, rows)):
                target[np.uintp(place + j * rows + i)] = source[np.uintp(start + i * stride + j)]


@inner_kernel
def _invert(matrix: Numbers, row: Numbers, swaps: Indices, size: int, stride: int) -> bool:
    """Gauss-Jordan with partial pivoting, in place. The padding up to `stride` is worked on too."""
    for pivot in range(size):
        best = pivot
        largest = abs(matrix[pivot * stride + pivot])
        for i in range(pivot + 1, size):
            candidate = abs(matrix[np.uintp(i * stride + pivot)])
            if candidate > largest:
                best = i
                largest = candidate
        if largest == 0:
            return False
        swaps[pivot] = best
        inverse = np.float32(1) / matrix[best * stride + pivot]
        matrix[best * stride + pivot] = 1
        for j in range(stride):
            row[j] = inverse * matrix[np.uintp(best * stride + j)]
        _copy(matrix, pivot * stride, matrix, best * stride, stride)
        for i in range(size):
            factor = matrix[np.uintp(i * stride + pivot)]
            if factor != 0:
                matrix[np.uintp(i * stride + pivot)] = 0
                for j in range(stride):
                    matrix[np.uintp(i * stride + j)] -= factor * row[j]
        _copy(row, 0, matrix, pivot * stride, stride)
    for pivot in range(size - 1, -1, -1):
        if swaps[pivot] != pivot:
            for i in range(0, size * stride, stride):
                kept = matrix[i + pivot]
                matrix[i + pivot] = matrix[i + swaps[pivot]]
                matrix[i + swaps[pivot]] = kept
    return True


@inner_kernel
def _sizes(tree: Tree, front: int) -> tuple[int, int]:
    """The front's pivots, and all its unknowns."""
    pivots = tree.pivot_start[front + 1] - tree.pivot_start[front]
    borders = tree.border_start[front + 1] - tree.border_start[front]
    return tree.block * pivots, tree.block * (pivots + borders)


@inner_kernel
def _assemble(tree: Tree, front: int, blocks: Numbers, scratch: Numbers, runs: Indices) -> None:
    """The matrix's own entries, and the Schur complements of the front's children."""
    block = tree.block
    n = _sizes(tree, front)[1]
    origin = tree.scratch_start[front]
    for i in range(n * n):
        scratch[np.uintp(origin + i)] = 0
    for index in range(tree.entry_start[front], tree.entry_start[front + 1]):
        place = origin + block * (tree.entry_row[index] * n + tree.entry_column[index])
        source = block * block * tree.entry[index]
        for i in range(block):
            _copy(blocks, source + i * block, scratch, place + i * n, block)

    child = tree.first_child[front]
    while child >= 0:
        places = tree.in_parent[tree.border_start[child] : tree.border_start[child + 1]]
        count = 0
        for i in range(len(places)):
            if i == 0 or places[i] != places[i - 1] + 1:
                runs[count] = i
                count += 1
        runs[count] = len(places)
        pivots, width = _sizes(tree, child)
        source = tree.scratch_start[child] + pivots * (width + 1)
        for cell in places:
            for i in range(block):
                target = origin + (block * cell + i) * n
                for run in range(count):
                    first = runs[run]
                    length = block * (runs[run + 1] - first)
                    place = target + block * places[first]
                    _add(scratch, source + block * first, scratch, place, length)
                source += width
        child = tree.next_sibling[child]


@inner_kernel
def _panel_start(tree: Tree, front: int, start: int, in_lower: Flag) -> int:
    """Where the panel whose first pivot is `start` is kept. The upper factor runs backwards."""
    n = _sizes(tree, front)[1]
    panel = tree.panel
    in_lower_before = start * n - start * (start - panel) // 2
    if in_lower:
        return tree.lower_start[front] + in_lower_before
    return tree.upper_start[front] + in_lower_before - start * panel


@kernel
def eliminate(
    blas: Blas,
    tree: Tree,
    fronts: Indices,
    room: Room,
    blocks: Numbers,
    factors: Numbers,
    scratch: Numbers,
) -> bool:
    """Factorise these fronts, and say whether all were regular."""
    panel = tree.panel
    square, row, integers = room
    for front in fronts:
        _assemble(tree, front, blocks, scratch, integers)
        p, n = _sizes(tree, front)
        origin = tree.scratch_start[front]
        for start in range(0, p, panel):
            w = min(panel, p - start)
            end = start + w
            rest = n - end
            diagonal = origin + start * (n + 1)
            stride = (w + _PADDING - 1) // _PADDING * _PADDING
            for i in range(w * stride):
                square[i] = 0
            for i in range(w):
                _copy(scratch, diagonal + i * n, square, i * stride, w)
            if not _invert(square, row, integers, w, stride):
                return False

            lower = _panel_start(tree, front, start, np.True_)
            upper = _panel_start(tree, front, start, np.False_)
            below = diagonal + w * n
            for i in range(w):
                _copy(square, i * stride, factors, lower + i * w, w)
            _transpose(scratch, below, n, factors, lower + w * w, rest, w)
            beside = _at(factors, upper)
            places = (_at(square, 0), _at(scratch, diagonal + w), beside)
            _product(blas, (w, rest, w), (stride, n, rest), places, 1.0, 0.0, np.False_)
            if end == p and start == 0:
                places = (_at(scratch, below), beside, _at(scratch, below + w))
                _product(blas, (rest, rest, w), (n, rest, n), places, -1.0, 1.0, np.False_)
                continue
            # The border's own block waits for all the panels, as one product is faster than many.
            for i in range(w):
                _copy(factors, upper + i * rest, scratch, diagonal + i * n + w, rest)
            places = (_at(scratch, below), beside, _at(scratch, below + w))
            _product(blas, (p - end, rest, w), (n, rest, n), places, -1.0, 1.0, np.False_)
            edge = origin + p * n
            places = (_at(scratch, edge + start), beside, _at(scratch, edge + end))
            _product(blas, (n - p, p - end, w), (n, rest, n), places, -1.0, 1.0, np.False_)
            if end == p:
                places = (_at(scratch, edge), _at(scratch, origin + p), _at(scratch, edge + p))
                _product(blas, (n - p, n - p, p), (n, n, n), places, -1.0, 1.0, np.False_)
    return True


@inner_kernel
def _sweep_panel(
    blas: Blas,
    factors: Numbers,
    places: tuple[int, int],
    shape: tuple[int, int, int],
    work: Numbers,
    here: int,
    backwards: bool,
    transposed: Flag,
) -> None:
    """`work` has the panel's unknowns from `here`, then the rest of the front's, then room."""
    lower, upper = places
    w, rest, count = shape
    own = _at(work, here)
    others = _at(work, here + w * count)
    spare = here + (w + rest) * count
    in_lower = backwards == transposed
    rows = _at(factors, lower + w * w if in_lower else upper)
    strides = (rest, count, count)
    if backwards:
        _product(blas, (w, count, rest), strides, (rows, others, own), -1.0, 1.0, np.False_)
    if in_lower:
        _copy(work, here, work, spare, w * count)
        inverse = (_at(factors, lower), _at(work, spare), own)
        _product(blas, (w, count, w), (w, count, count), inverse, 1.0, 0.0, transposed)
    if not backwards:
        _product(blas, (rest, count, w), strides, (rows, own, others), -1.0, 1.0, np.True_)


@kernel
def substitute(
    blas: Blas,
    tree: Tree,
    fronts: Indices,
    work: Numbers,
    factors: Numbers,
    x: Numbers,
    count: int,
    backwards: bool,
    transposed: Flag,
) -> None:
    """One sweep over these fronts. `x` is (unknowns, count), flat and in elimination order."""
    panel = tree.panel
    cell = tree.block * count
    for index in range(len(fronts)):
        front = fronts[len(fronts) - 1 - index if backwards else index]
        p, n = _sizes(tree, front)
        own = tree.pivot_start[front] * cell
        border = slice(tree.border_start[front], tree.border_start[front + 1])
        _copy(x, own, work, 0, p * count)
        if backwards:
            for i, other in enumerate(tree.border[border]):
                _copy(x, other * cell, work, p * count + i * cell, cell)
        else:
            for i in range(p * count, n * count):
                work[np.uintp(i)] = 0
        panels = (p + panel - 1) // panel
        for step in range(panels):
            start = panel * (panels - 1 - step if backwards else step)
            w = min(panel, p - start)
            lower = _panel_start(tree, front, start, np.True_)
            upper = _panel_start(tree, front, start, np.False_)
            shape = (w, n - start - w, count)
            here = start * count
            _sweep_panel(blas, factors, (lower, upper), shape, work, here, backwards, transposed)
        _copy(work, 0, x, own, p * count)
        if not backwards:
            for i, other in enumerate(tree.target[border]):
                _add(work, p * count + i * cell, x, other * cell, cell)
