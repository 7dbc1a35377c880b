"""Scenarios, solutions and results in a notebook: as HTML, and as matplotlib figures."""
