"""A pool of count models, chosen from the training rows and weighted by recent scores."""
