"""The scikit-learn estimator: it validates, delegates and reports."""
