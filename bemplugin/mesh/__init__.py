"""Closed surfaces as arrays, their checks and their RWG edges."""
