"""Validated, immutable descriptions of a calculation, from YAML or Python."""
