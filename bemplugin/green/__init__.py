"""Green's functions: the operators of a region, and the fields that currents radiate in it."""
