"""Factorisation, iteration, distant couplings and the cache of blocks."""
