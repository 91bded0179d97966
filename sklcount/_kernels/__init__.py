"""Compiled loops: arrays in, arrays out, and no knowledge of counts or models."""
