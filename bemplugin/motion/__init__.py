"""What bodies do in a fluid under given loads: drag, mobility, Brownian steps and equilibria. In SI."""
