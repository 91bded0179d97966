"""Tables and counts, whatever holds them."""
