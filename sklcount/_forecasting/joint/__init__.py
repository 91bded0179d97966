"""The dependence between the series of a panel, and its estimation."""
