"""A study's bodies in motion: their drag, equilibria and trajectories."""
