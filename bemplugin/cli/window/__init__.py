"""The Gmsh window, driven through ONELAB."""
