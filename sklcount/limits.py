"""Sizes past which sklcount refuses at once, before it allocates.

Examples
--------
>>> from sklcount import limits
>>> limits.MAX_HORIZON
100000
"""

#: Rows in one series, and steps from its first time to its last.
MAX_STEPS = 10_000_000
#: Steps of the time grid that no training row occupies.
MAX_EMPTY_STEPS = 500_000
#: Steps from the last known time to a predicted row, not counting rows with counts.
MAX_HORIZON = 100_000
#: Each of the orders p, q, P and Q.
MAX_ORDER = 60
#: The longest lag of the latent series, seasonal terms included.
MAX_LAG = 800
#: Steps times the size of the latent state, which sets the memory of a fit.
MAX_STATE_CELLS = 100_000_000
#: Particles in one filter.
MAX_PARTICLES = 1_000_000
#: Columns of a table of probabilities.
MAX_TABLE_COLUMNS = 200_000
#: Cells of a table of probabilities, of sampled paths, or of a sparse X made dense.
MAX_TABLE_CELLS = 100_000_000
#: The largest count: beyond it, floating point cannot tell neighbours apart.
MAX_COUNT = 2**53 - 1
#: Hermite coefficients of one distribution.
MAX_HERMITE_TERMS = 100_000
#: Distinct laws of a series times their Hermite terms, in the methods gl and iyw.
MAX_HERMITE_CELLS = 64_000_000
