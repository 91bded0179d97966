"""The methods of estimation, each from a `Problem` to an `Estimate`."""
