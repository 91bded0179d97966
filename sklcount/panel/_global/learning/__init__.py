"""How counts fall about their baselines, learnt from the past forecasts of all series.

`features` describes a row, a `network` turns that into a `mixture`, and `learner` trains
the networks on `examples`.
"""
