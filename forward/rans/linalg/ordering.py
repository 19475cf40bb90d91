"""Orders of elimination that keep the factors sparse. A graph here is symmetric."""

import numpy as np
from jaxtyping import Int
from scipy import sparse

from eddylearn.forward.support.kernels import Indices, inner_kernel, kernel

_UNDIVIDED_CELLS = 3
_SEARCHES = 3  # each from the far end of the last


def metis_order(graph: sparse.csr_array) -> Int[np.ndarray, " cells"] | None:
    """METIS's nested dissection, or None on a platform for which pymetis has no wheel."""
    try:
        import pymetis
    except ImportError:
        return None
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.asarray(pymetis.nested_dissection(adjacency)[0])


def level_set_order(graph: sparse.csr_array) -> Int[np.ndarray, " cells"]:
    """George and Liu's nested dissection: cut at a small level of a breadth-first search.

    On block-structured meshes its diagonal cuts are as good as METIS's, or better.
    """
    size = graph.shape[0]
    order = np.arange(size)
    work = np.zeros((4, size + 1), np.int64)
    pending = np.zeros((size + 1, 2), np.int64)
    _dissect(graph.indptr.astype(int), graph.indices.astype(int), order, work, pending)
    return order


@inner_kernel
def _search(
    starts: Indices, columns: Indices, cells: Indices, root: int, work: Int[np.ndarray, "4 places"]
) -> int:
    """Fill the levels, from 1, and the queue of the `cells` that `root` reaches; count those."""
    level = work[0]
    queue = work[1]
    for cell in cells:
        level[cell] = -1
    level[root] = 1
    queue[0] = root
    head = 0
    count = 1
    while head < count:
        cell = queue[head]
        head += 1
        for other in columns[starts[cell] : starts[cell + 1]]:
            if level[other] < 0:
                level[other] = level[cell] + 1
                queue[count] = other
                count += 1
    return count


@inner_kernel
def _best_cut(level: Indices, queue: Indices) -> tuple[float, int]:
    """The level with the least size for the balance that it gives, and that score."""
    best = np.inf
    cut = 0
    before = 0
    for i in range(1, len(queue)):
        if level[queue[i]] != level[queue[i - 1]]:
            score = (i - before) / (before * (len(queue) - i)) if before else np.inf
            if score < best:
                best = score
                cut = level[queue[i - 1]]
            before = i
    return best, cut


@kernel
def _dissect(
    starts: Indices,
    columns: Indices,
    order: Indices,
    work: Int[np.ndarray, "4 places"],
    pending: Int[np.ndarray, "places 2"],
) -> None:
    """Sort each pending range of `order` into one side, the other side, and their separator."""
    level = work[0]
    queue = work[1]
    side = work[2]
    sorted_cells = work[3]
    pending[0, 1] = len(order)
    depth = 1
    while depth:
        depth -= 1
        first = pending[depth, 0]
        cells = order[first : pending[depth, 1]]
        best = np.inf
        root = cells[0]
        for attempt in range(_SEARCHES):
            reached = _search(starts, columns, cells, root, work)
            if reached < len(cells):  # parts that are not connected need no separator
                best = 0.0
                for cell in cells:
                    side[cell] = level[cell] < 0
                    level[cell] = 0
                break
            root = queue[reached - 1]
            score, cut = _best_cut(level, queue[:reached])
            if score < best or attempt == 0:
                best = score
                for cell in cells:
                    side[cell] = level[cell] > cut
                    if level[cell] == cut:
                        for other in columns[starts[cell] : starts[cell + 1]]:
                            if level[other] > cut:
                                side[cell] = 2
        for cell in cells:
            level[cell] = 0
        if best == np.inf:
            continue
        count = 0
        for wanted in range(3):
            start = count
            for cell in cells:
                if side[cell] == wanted:
                    sorted_cells[count] = cell
                    count += 1
            if wanted < 2 and count - start > _UNDIVIDED_CELLS:
                pending[depth, 0] = first + start
                pending[depth, 1] = first + count
                depth += 1
        for i in range(count):
            cells[i] = sorted_cells[i]
