"""Maximising a smooth function within a box."""
