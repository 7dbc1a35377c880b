"""Optical power, force and torque on each of several closely spaced particles."""
