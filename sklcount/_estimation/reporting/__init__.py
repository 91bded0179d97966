"""An estimate in the user's terms, and what the user should be told of it."""
