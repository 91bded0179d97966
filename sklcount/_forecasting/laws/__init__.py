"""The distributions that may stand behind a `Forecast`."""
