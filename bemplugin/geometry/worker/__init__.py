"""The program that runs one Gmsh job. Nothing here is imported by the solver's own process."""
