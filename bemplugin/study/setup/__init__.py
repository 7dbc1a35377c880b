"""From a scenario's bodies to meshes, placed and checked."""
