"""Estimation from clean arrays: one file a method, each returning an `Estimate`."""
