"""The latent state given the counts so far, and its future."""
