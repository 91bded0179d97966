"""Compiled log masses of the built-in families."""
