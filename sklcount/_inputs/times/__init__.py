"""The time axis of some rows, and the regular grid on which they lie."""
