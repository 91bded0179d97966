"""Filters of a latent Gaussian series in state-space form."""
