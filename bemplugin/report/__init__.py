"""Results for people: terminal, HTML, Gmsh and VTK views."""
