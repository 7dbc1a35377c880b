"""Solving one point of a study, and tabulating what it yields."""
