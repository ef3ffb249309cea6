"""The search of `array.tree`, one query at a time and depth first."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._jit import Dims, Ints, Reals, kernel, sqrt
from geomkit._predicates.bounds import tree_error

_NONE = -1


class Tree(NamedTuple):
    """Its fields are those of `array.tree.Tree`."""

    leaves: Reals
    nodes: Reals
    starts: Ints
    numbers: Ints


class Searches(NamedTuple):
    queries: Reals
    floor: Reals
    found: Ints
    """The output."""


class Stack(NamedTuple):
    """The groups that are still to be looked at."""

    levels: Ints
    groups: Ints
    bounds: Reals
    children: Reals
    """Scratch."""


def allocate_stack(tree: Tree) -> Stack:
    """On the host."""
    fan = tree.leaves.shape[2]
    room = fan * len(tree.starts)
    return Stack(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(fan))


@kernel(compile_seconds=1)
def search_tree(
    dims: Dims, tree: Tree, searches: Searches, part: tuple[int, int], stack: Stack
) -> None:
    """Answer a part of the queries."""
    fan = len(stack.children)
    for query in range(part[0], part[1]):
        point = searches.queries[query]
        best = searches.floor[query]
        place = _NONE
        stack.levels[0] = len(tree.starts)
        stack.groups[0] = 0
        stack.bounds[0] = math.inf
        size = 1
        while size > 0:
            size -= 1
            if not stack.bounds[size] > best:
                continue
            level = stack.levels[size]
            group = stack.groups[size]
            if level > 0:
                node = tree.nodes[tree.starts[level - 1] + group]
                _bound_children(dims, node, point, stack.children)
                size = _push_children(stack, size, level, group, best)
            elif _evaluate(dims, tree.leaves[group], point, best, stack.children):
                for child in range(fan):
                    if stack.children[child] > best:
                        best = stack.children[child]
                        place = group * fan + child
        searches.found[query] = _NONE if place == _NONE else tree.numbers[place]


def _evaluate(dims: Dims, leaf: Reals, point: Reals, bar: float, values: Reals) -> int:
    """Returns how many of the functions are above the bar."""
    size = len(dims)
    above = 0
    for child in range(len(values)):
        value = leaf[size, child]
        for j in range(size):
            value += leaf[j, child] * point[j]
        values[child] = value
        above += value > bar
    return above


def _bound_children(dims: Dims, node: Reals, point: Reals, bounds: Reals) -> None:
    size = len(dims)
    for child in range(len(bounds)):
        along = 0.0
        square = 0.0
        for j in range(size):
            step = point[j] - node[size + j, child]
            along += step * node[j, child]
            square += step * step
        across = sqrt(abs(square * (1 + tree_error(size)) - along * along))
        slope = node[2 * size, child]
        spread = node[2 * size + 1, child]
        tilt = node[2 * size + 2, child]
        top = node[2 * size + 3, child]
        bounds[child] = slope * along + spread * abs(along) + tilt * across + top


def _push_children(stack: Stack, size: int, level: int, group: int, bar: float) -> int:
    """Those whose bounds are above the bar, the highest last. Returns the stack's new size."""
    bounds = stack.children
    first = size
    for child in range(len(bounds)):  # each is written, and stays only if it counts: no branch
        stack.levels[size] = level - 1
        stack.groups[size] = group * len(bounds) + child
        stack.bounds[size] = bounds[child]
        size += bounds[child] > bar
    if size > first + 1:
        _raise_highest(stack, first, size - 1)
    return size


def _raise_highest(stack: Stack, first: int, last: int) -> None:
    top = last
    for i in range(first, last):
        top = i if stack.bounds[i] > stack.bounds[top] else top
    stack.groups[top], stack.groups[last] = stack.groups[last], stack.groups[top]
    stack.bounds[top], stack.bounds[last] = stack.bounds[last], stack.bounds[top]
