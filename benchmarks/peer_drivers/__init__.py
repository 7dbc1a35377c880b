"""Other solvers on a sphere of radius 1 under a plane wave with k = 1. Nothing here imports bemplugin."""
