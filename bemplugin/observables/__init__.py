"""What follows from the currents: power, force, torque and fields."""
