"""Shapes from Gmsh scripts, CAD files, mesh files and arrays."""
