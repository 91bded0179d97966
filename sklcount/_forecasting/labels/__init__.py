"""The index of a forecast: choosing and grouping rows by it, and saving it."""
