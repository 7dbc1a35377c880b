"""Bodies as multipoles: each is solved once for its response, and then only placed."""
