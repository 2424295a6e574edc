"""Search and solve for any scene, over triangles in space."""
