"""From a model and the counts so far to the predictive law of further rows."""
