"""The PMCHW system: quadrature, operators and solvers."""
