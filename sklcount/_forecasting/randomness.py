"""The random numbers behind a set of joint paths."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sklcount._checks import draw_seed
from sklcount._typing import Floats, Ints

#: Paths are drawn in blocks of about so many counts, which bounds their memory.
CELLS_IN_BLOCK = 2**20
_STEPS_IN_BLOCK = 16

#: Some rows, and their values in each path, shape (n_paths, len(rows)).
Blocks = Iterator[tuple[Ints, Floats]]


@dataclass(frozen=True)
class Randomness:
    """What a law draws its paths from.

    A law that takes the innovation of each step from `shocks` can be made to move with
    other laws, and its own distribution does not change.
    """

    n_paths: int
    generator: np.random.Generator
    #: From a step to its shocks, if they are fixed. Otherwise each call draws anew.
    fixed: Callable[[int], Floats] | None = None

    def shocks(self, step: int) -> Floats:
        """A standard normal for each path, independent of those of other steps."""
        if self.fixed is None:
            return self.generator.normal(size=self.n_paths)
        return self.fixed(step)

    def shared(self) -> "Randomness":
        """Randomness that gives the same shocks to every law that asks for a step."""
        if self.fixed is not None:
            return self
        seed, shape = draw_seed(self.generator), (_STEPS_IN_BLOCK, self.n_paths)
        fixed = by_step(lambda block: normals(seed, block, shape), _STEPS_IN_BLOCK)
        return replace(self, fixed=fixed)

    def take(self, paths: Ints) -> "Randomness":
        """The randomness of some of the paths."""
        if (fixed := self.fixed) is None:
            return Randomness(len(paths), self.generator)
        return Randomness(len(paths), self.generator, lambda step: fixed(step)[paths])


def normals(seed: int, block: int, shape: tuple[int, ...]) -> Floats:
    """Standard normals that can be drawn again, and so need not be kept."""
    return np.random.default_rng([seed, block % 2**32]).standard_normal(shape)


def by_step(
    draw: Callable[[int], Floats], n_steps: int, first: int = 0
) -> Callable[[int], Floats]:
    """Serve single steps from blocks of `n_steps`, of which block 0 begins at `first`."""
    recent = lru_cache(maxsize=2)(draw)
    return lambda step: recent((step - first) // n_steps)[(step - first) % n_steps]


def merged(blocks: Iterable[tuple[Ints, Floats]]) -> Blocks:
    """The same rows in fewer blocks, since each block has a fixed cost."""
    rows, values, n_cells = [], [], 0
    for some, block in blocks:
        rows.append(some)
        values.append(block)
        if (n_cells := n_cells + block.size) >= CELLS_IN_BLOCK // 2:
            yield np.concatenate(rows), np.hstack(values)
            rows, values, n_cells = [], [], 0
    if rows:
        yield np.concatenate(rows), np.hstack(values)
