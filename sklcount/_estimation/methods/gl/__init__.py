"""method='gl': the Gaussian pseudo-likelihood."""
