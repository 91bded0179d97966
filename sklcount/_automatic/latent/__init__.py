"""The latent Gaussian count model of the pool."""
