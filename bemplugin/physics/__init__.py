"""Materials and incident fields, in SI."""
