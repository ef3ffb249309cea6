"""What a kernel leaves unproven, on a GPU or without Numba, goes to the array engine."""

from __future__ import annotations

from geomkit._array import spans

from .codes import UNSOLVED
from .engine import LPEngine, Randomness
from .problems import Answer, Chunk


def finished(
    arrays: LPEngine, chunk: Chunk, answer: Answer, slack: float, randomness: Randomness
) -> Answer:
    """The answer with none left `UNSOLVED`. The chunk may be larger than `arrays` takes at once."""
    ax = arrays.ax
    rest = ax.nonzero(answer.status == UNSOLVED)
    for part in spans(rest.shape[0], arrays.chunk_size(chunk.m, chunk.d)):
        found = arrays.solve(chunk.take(ax, rest[part]), slack, randomness)
        answer = answer.put(ax, rest[part], found)
    return answer
