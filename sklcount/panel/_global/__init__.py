"""One model for all the series of a panel: a global model, as forecasters call it.

A row's way to its law runs through these modules, in this order:

- `columns` and `history` hold the known counts as arrays of steps by series.
- `totals`, `seasons`, `effects` and `smoothing` summarise the counts before an origin,
  and `baseline` makes each series' own forecast of them.
- `features` describes the row beside that baseline.
- `learner` turns the description into a `mixture`, by networks trained on `examples`.
"""
