"""A level that drifts, and the members of the pool that follow it."""
