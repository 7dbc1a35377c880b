"""Surface maps and arrows for Gmsh and ParaView."""
