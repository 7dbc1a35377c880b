"""The functions in which currents are expanded: their shapes, numbering and values."""
