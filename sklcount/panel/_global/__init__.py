"""One model for all the series of a panel: a global model, as forecasters call it.

`regressor` is the estimator, and `catalogue` its state. A row's way to its law is:

- `reading` turns the caller's frame into cells, and `history` holds the known ones as
  arrays of steps by series.
- `baselines` makes each series' own forecast from the counts before an origin.
- `learning` learns from all the series how counts fall about those baselines.
- `dependence` joins the rows' laws, and `model` holds the parameters of all three.
"""
