"""The moments of a law that is known through its tails."""

from collections.abc import Callable

import numpy as np

from sklcount._summation import tail_sums
from sklcount._typing import Floats, Ints


def moments_about(
    tails: Callable[[Ints, Floats], tuple[Floats, Floats]],
    least: Floats,
    centre: Floats,
    most: Floats,
) -> Floats:
    """The first two moments about `centre`, shape (2, n_rows).

    It asks for the `tails` of some rows at a few hundred counts, however many lie
    between the ends.
    """
    above = tail_sums(
        lambda i, j: tails(i, centre[i, None] + j)[1], np.maximum(most - centre, 1)
    )
    below = tail_sums(lambda i, j: tails(i, centre[i, None] - 1 - j)[0], centre - least)
    return np.array([above[0] - below[0], above[1] + below[1]])
