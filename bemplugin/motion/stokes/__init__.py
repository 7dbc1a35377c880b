"""The Stokes resistance of one body, from the single-layer equation on its surface."""
