"""From the caller's long frame to cells: `reader`, then `columns`, then `cells`."""
