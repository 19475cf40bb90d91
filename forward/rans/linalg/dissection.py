"""The symbolic half of the sparse factorisation: a nested-dissection tree of dense fronts.

It depends on the mesh alone, so it is computed once and serves every Jacobian.
"""

from typing import NamedTuple

import numpy as np
import pymetis
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

_LEAF_CELLS = 24  # smaller subtrees become one front: fewer, larger BLAS calls
_STRAY_CELLS = 4  # subtrees this small join their parent


class Front(NamedTuple):
    """One dense elimination. Its matrix has the pivots first, then the border."""

    pivots: slice  # unknowns, in elimination order
    border: np.ndarray
    blocks: np.ndarray  # the Jacobian's blocks that are assembled here,
    rows: np.ndarray  # and their cell positions in the front
    columns: np.ndarray
    children: tuple[int, ...]
    runs: tuple[tuple[slice, slice], ...]  # contiguous pieces of the border: (here, in the parent)

    @property
    def n_pivots(self) -> int:
        return self.pivots.stop - self.pivots.start


class Dissection(NamedTuple):
    order: np.ndarray  # the unknown eliminated at each position
    fronts: tuple[Front, ...]  # children before parents
    block_size: int


def _elimination_tree(graph: sparse.csr_array) -> list[int]:
    """Liu's algorithm; roots have the parent -1."""
    lower = sparse.tril(graph, k=-1, format="csr")
    starts, columns = lower.indptr.tolist(), lower.indices.tolist()
    parent, shortcut = [-1] * graph.shape[0], [-1] * graph.shape[0]
    for cell in range(graph.shape[0]):
        for node in columns[starts[cell] : starts[cell + 1]]:
            while node not in (-1, cell):
                following, shortcut[node] = shortcut[node], cell
                if following == -1:
                    parent[node] = cell
                node = following
    return parent


def _group(parent: list[int]) -> tuple[list[list[int]], list[list[int]]]:
    """Merge the tree's chains and small subtrees: each group's cells and child groups."""
    size, large_children = [1] * len(parent), [0] * len(parent)
    for cell, above in enumerate(parent):
        if above >= 0:
            size[above] += size[cell]
            large_children[above] += size[cell] > _LEAF_CELLS
    group_of = [0] * len(parent)
    members: list[list[int]] = [[]]  # group 0 is the root, and gathers disconnected parts too
    children: list[list[int]] = [[]]
    for cell in reversed(range(len(parent))):
        above = parent[cell]
        group = group_of[above] if above >= 0 else 0
        continues_chain = above < 0 or (size[cell] > _LEAF_CELLS and large_children[above] == 1)
        if not (continues_chain or size[above] <= _LEAF_CELLS or size[cell] <= _STRAY_CELLS):
            children[group].append(len(members))
            group = len(members)
            members.append([])
            children.append([])
        group_of[cell] = group
        members[group].append(cell)
    return members, children


def _postorder(children: list[list[int]]) -> list[int]:
    order, stack = [], [0]
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    return order[::-1]


def _runs(positions: np.ndarray, block: int) -> tuple[tuple[slice, slice], ...]:
    edges = [0, *(np.flatnonzero(np.diff(positions) != 1) + 1).tolist(), len(positions)]
    return tuple(
        (slice(a * block, b * block), slice(first * block, (first + b - a) * block))
        for a, b, first in zip(edges, edges[1:], positions[edges[:-1]].tolist(), strict=False)
    )


def _unknowns(cells: np.ndarray, block: int) -> np.ndarray:
    return (cells[:, None] * block + np.arange(block)).ravel()


def dissect(pattern: sparse.csr_array, block: int) -> Dissection:
    """Plan the factorisation of a matrix with a dense block at each entry of `pattern`."""
    graph = sparse.csr_array(sparse.triu(pattern, k=1) + sparse.tril(pattern, k=-1))
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    by_metis = np.asarray(pymetis.nested_dissection(adjacency)[0])
    members, children = _group(_elimination_tree(graph[by_metis][:, by_metis]))
    sequence = _postorder(children)

    groups = []
    for group in sequence:
        cells = by_metis[members[group]]
        if children[group]:
            # Walking along a separator makes each child's share of it a few contiguous runs.
            cells = cells[reverse_cuthill_mckee(graph[cells][:, cells], symmetric_mode=True)]
        groups.append(cells)
    order = np.concatenate(groups)
    ends = np.cumsum([len(cells) for cells in groups])
    position = np.argsort(order)
    entries = pattern.tocoo()
    rows, columns = position[entries.row], position[entries.col]
    assembled_in = np.searchsorted(ends, np.minimum(rows, columns), side="right")
    by_front = np.split(
        np.argsort(assembled_in, kind="stable"), np.cumsum(np.bincount(assembled_in))[:-1]
    )

    index_of = {group: index for index, group in enumerate(sequence)}
    fronts: list[Front] = []
    borders: list[np.ndarray] = []
    for group, cells, end, blocks in zip(sequence, groups, ends.tolist(), by_front, strict=True):
        below = tuple(index_of[child] for child in children[group])
        touched = np.unique(np.concatenate([columns[blocks], *(borders[i] for i in below)]))
        for child in below:
            runs = _runs(np.searchsorted(touched, borders[child]), block)
            fronts[child] = fronts[child]._replace(runs=runs)
        borders.append(touched[len(cells) :])
        fronts.append(
            Front(
                pivots=slice((end - len(cells)) * block, end * block),
                border=_unknowns(borders[-1], block),
                blocks=blocks,
                rows=np.searchsorted(touched, rows[blocks]),
                columns=np.searchsorted(touched, columns[blocks]),
                children=below,
                runs=(),
            )
        )
    return Dissection(_unknowns(order, block), tuple(fronts), block)
