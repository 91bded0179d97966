"""Each series' own forecast: a level, times seasons, effects and a trend.

`baseline` puts it together. What series share comes from `totals`, `effects` and `traits`.
"""
