"""The compiled parts of mobility and of a time step, for unit viscosity."""
