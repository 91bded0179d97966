"""Benchmarks. Run one as `python -m benchmarks.NAME`; each prints ratios within its run."""
