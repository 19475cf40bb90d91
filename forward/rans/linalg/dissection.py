"""The symbolic half of the sparse factorisation: a nested-dissection tree of dense fronts.

It depends on the mesh alone, so it is computed once and serves every Jacobian.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int
from scipy import sparse

from eddylearn.forward.rans.linalg.ordering import level_set_order, metis_order
from eddylearn.forward.support.kernels import Indices, kernel

_LEAF_CELLS = 10  # smaller subtrees become one front: fewer, larger BLAS calls
_STRAY_CELLS = 2  # subtrees this small join their parent
_PANEL_CELLS = 12
_SHARES = 4  # fixed, so that rounding does not depend on the number of threads
_SHARED_FRONTS = 200  # with fewer, sharing them out takes longer than working on them


class Tree(NamedTuple):
    """Fronts, children before parents. A front's matrix has its pivots first, then its border.

    Cells are counted in the order of elimination. Each `*_start` cuts the arrays below it into
    one piece a front.
    """

    block: int  # unknowns a cell
    panel: int  # unknowns that are eliminated together
    pivot_start: Int[np.ndarray, " fronts+1"]
    first_child: Int[np.ndarray, " fronts"]  # -1 for none
    next_sibling: Int[np.ndarray, " fronts"]
    lower_start: Int[np.ndarray, " fronts"]  # of its part of each factor
    upper_start: Int[np.ndarray, " fronts"]
    scratch_start: Int[np.ndarray, " fronts"]  # of its matrix

    border_start: Int[np.ndarray, " fronts+1"]
    border: Int[np.ndarray, " borders"]
    in_parent: Int[np.ndarray, " borders"]
    target: Int[np.ndarray, " borders"]  # the border, or its subtree's private copy of it

    entry_start: Int[np.ndarray, " fronts+1"]
    entry: Int[np.ndarray, " entries"]  # the matrix's blocks that are assembled in the front,
    entry_row: Int[np.ndarray, " entries"]  # and their places in it
    entry_column: Int[np.ndarray, " entries"]


class Dissection(NamedTuple):
    order: Int[np.ndarray, " cells"]  # the cell that is eliminated at each position
    tree: Tree
    subtrees: tuple[Int[np.ndarray, " _"], ...]  # of fronts that threads work on side by side
    above: Int[np.ndarray, " _"]  # the other fronts
    copies: tuple[slice, ...]  # by subtree: its private copies of the cells above it,
    copied: tuple[Int[np.ndarray, " _"], ...]  # and those cells
    factor_size: int
    scratch_size: int

    @property
    def operations(self) -> float:
        """Of floating point, in one factorisation."""
        p = float(self.tree.block) * np.diff(self.tree.pivot_start)
        m = float(self.tree.block) * np.diff(self.tree.border_start)
        return float(np.sum(2 / 3 * p**3 + 2 * p * m * (p + m)))


@kernel
def _elimination_tree(
    starts: Indices, columns: Indices, parent: Indices, shortcut: Indices
) -> None:
    """Liu's algorithm. The last two start as -1, which stays the parent of a root."""
    for cell in range(len(parent)):
        for node in columns[starts[cell] : starts[cell + 1]]:
            while 0 <= node < cell:
                following = shortcut[node]
                shortcut[node] = cell
                if following == -1:
                    parent[node] = cell
                node = following


def _group(parent: list[int]) -> tuple[list[int], list[int]]:
    """Merge the tree's chains and small subtrees: each cell's group, and each group's parent."""
    size = [1] * len(parent)
    large_children = [0] * len(parent)
    for cell, above in enumerate(parent):
        if above >= 0:
            size[above] += size[cell]
            large_children[above] += size[cell] > _LEAF_CELLS
    group_of = [0] * len(parent)
    group_parent = [-1]  # group 0 is the root, and gathers disconnected parts too
    for cell in reversed(range(len(parent))):
        above = parent[cell]
        group = group_of[above] if above >= 0 else 0
        continues_chain = above < 0 or (size[cell] > _LEAF_CELLS and large_children[above] == 1)
        if not (continues_chain or size[above] <= _LEAF_CELLS or size[cell] <= _STRAY_CELLS):
            group_parent.append(group)
            group = len(group_parent) - 1
        group_of[cell] = group
    return group_of, group_parent


def _children(parent: list[int]) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    for node, above in enumerate(parent):
        if above >= 0:
            children[above].append(node)
    return children


def _postorder(children: list[list[int]]) -> list[int]:
    order = []
    stack = [0]
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    return order[::-1]


def _fronts(pattern: sparse.csr_array, order: Indices) -> tuple[Indices, Indices, Indices]:
    """An equivalent order of elimination, the front of each position, and each front's parent."""
    graph = pattern[order][:, order]
    tree = np.full(len(order), -1)
    _elimination_tree(graph.indptr.astype(int), graph.indices.astype(int), tree, tree.copy())
    group_of, group_parent = _group(tree.tolist())
    sequence = _postorder(_children(group_parent))
    rank = np.argsort(sequence)
    front = np.empty(len(order), np.int64)
    front[order] = rank[group_of]
    parent = np.append(rank[np.array(group_parent)[sequence[:-1]]], -1)
    # Sorting a separator by the fronts that it touches makes each child's share a few long runs.
    first_touched = np.minimum.reduceat(front[pattern.indices], pattern.indptr[:-1])
    order = np.lexsort((first_touched, front))
    return order, front[order], parent


def _borders(front: Indices, cell: Indices, parent: Indices, pivot_start: Indices) -> Indices:
    """Sorted keys, front * cells + cell. A cell that a front touches borders its ancestors too."""
    n_cells = pivot_start[-1]
    found = [np.zeros(0, np.int64)]
    while (outside := cell >= pivot_start[front + 1]).any():
        found.append(_distinct(front[outside] * n_cells + cell[outside]))
        front, cell = np.divmod(found[-1], n_cells)
        front = parent[front]
    return _distinct(np.concatenate(found))


def _distinct(keys: Indices) -> Indices:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]


def _split(children: list[list[int]]) -> tuple[list[Indices], Indices]:
    """Independent runs of fronts, largest first, and the fronts above them."""
    first = list(range(len(children)))
    for index, below in enumerate(children):
        if below:
            first[index] = first[below[0]]
    roots = [len(children) - 1]
    above: list[int] = []
    while True:
        roots.sort(key=lambda root: first[root] - root)
        largest = roots[0]
        small = largest - first[largest] < 1.1 * len(first) / _SHARES
        if small or not children[largest] or len(first) < _SHARED_FRONTS:
            subtrees = [np.arange(first[root], root + 1) for root in roots]
            return subtrees, np.array(sorted(above), np.int64)
        above.append(largest)
        roots[:1] = children[largest]


def _scratch(
    runs: list[Indices], parent: list[int], children: list[list[int]], sizes: list[int]
) -> tuple[Indices, int]:
    """Where each front's matrix lives until its parent has read it, and the space in all.

    Each run of fronts has two stacks, which generations use in turn.
    """
    parity = [0] * len(parent)
    for index in reversed(range(len(parent) - 1)):
        parity[index] = 1 - parity[parent[index]]
    start = np.zeros(len(parent), np.int64)
    total = 0
    for run in runs:
        members = set(run.tolist())
        top = [0, 0]
        peak = [0, 0]
        for index in run.tolist():
            side = parity[index]
            start[index] = top[side]
            top[side] += sizes[index]
            peak[side] = max(peak[side], top[side])
            top[1 - side] -= sum(sizes[child] for child in children[index] if child in members)
        start[run] += total + peak[0] * np.array(parity)[run]
        total += sum(peak)
    return start, total


def dissect(pattern: sparse.csr_array, block: int, *, thorough: bool = True) -> Dissection:
    """Plan the factorisation of a matrix with a dense block at each entry of `pattern`.

    Args:
        thorough: whether to try METIS's order too, and keep the one with less work.
    """
    graph = sparse.csr_array(sparse.triu(pattern, k=1) + sparse.tril(pattern, k=-1))
    orders = level_set_order(graph), metis_order(graph) if thorough else None
    plans = [_plan(pattern, block, order) for order in orders if order is not None]
    return min(plans, key=lambda plan: plan.operations)


def _plan(pattern: sparse.csr_array, block: int, order: Indices) -> Dissection:
    order, front_of, parent = _fronts(pattern, order)
    n_cells = len(order)
    every_front = np.arange(len(parent) + 1)
    pivot_start = np.searchsorted(front_of, every_front)
    position = np.argsort(order)
    rows = np.repeat(position, np.diff(pattern.indptr))
    columns = position[pattern.indices]
    assembled_in = front_of[np.minimum(rows, columns)]
    entry = np.argsort(assembled_in, kind="stable")
    assembled_in = assembled_in[entry]

    keys = _borders(assembled_in, columns[entry], parent, pivot_start)
    bordered, border = np.divmod(keys, n_cells)
    border_start = np.searchsorted(bordered, every_front)
    pivots = np.diff(pivot_start)
    borders = np.diff(border_start)

    def place(front: Indices, cell: Indices) -> Indices:
        in_border = np.searchsorted(keys, front * n_cells + cell) - border_start[front]
        is_pivot = cell < pivot_start[front + 1]
        return np.where(is_pivot, cell - pivot_start[front], pivots[front] + in_border)

    children = _children(parent.tolist())
    subtrees, above = _split(children)
    scratch_start, scratch_size = _scratch(
        [*subtrees, above], parent.tolist(), children, ((block * (pivots + borders)) ** 2).tolist()
    )
    next_sibling = np.full(len(parent), -1)
    for below in children:
        next_sibling[below[:-1]] = below[1:]

    target = border.copy()
    copies: list[slice] = []
    copied = []
    for subtree in subtrees:
        root = subtree[-1]
        shared = border[border_start[root] : border_start[root + 1]]
        own = target[border_start[subtree[0]] : border_start[root + 1]]
        outside = own >= pivot_start[root + 1]
        start = copies[-1].stop if copies else n_cells
        own[outside] = start + np.searchsorted(shared, own[outside])
        copies.append(slice(start, start + len(shared)))
        copied.append(shared)

    whole_panels, last_panel = np.divmod(pivots, _PANEL_CELLS)
    inverses = whole_panels * _PANEL_CELLS**2 + last_panel**2
    upper = block**2 * (pivots * borders + (pivots**2 - inverses) // 2)
    lower = upper + block**2 * inverses
    factor_size = int(np.sum(lower + upper))
    tree = Tree(
        block=block,
        panel=block * _PANEL_CELLS,
        pivot_start=pivot_start,
        first_child=np.array([below[0] if below else -1 for below in children]),
        next_sibling=next_sibling,
        lower_start=np.cumsum(lower) - lower,
        upper_start=factor_size - np.cumsum(upper),
        scratch_start=scratch_start,
        border_start=border_start,
        border=border,
        in_parent=place(parent[bordered], border),
        target=target,
        entry_start=np.searchsorted(assembled_in, every_front),
        entry=entry,
        entry_row=place(assembled_in, rows[entry]),
        entry_column=place(assembled_in, columns[entry]),
    )
    shares = tuple(subtrees), above, tuple(copies), tuple(copied)
    return Dissection(order, tree, *shares, factor_size, scratch_size)
