"""The compiled code of the multipoles. Coefficients are laid out as `multipole/waves.py` says."""
