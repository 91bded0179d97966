"""The law of each row given the counts at all other times."""
