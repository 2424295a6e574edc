"""Statistics of multipath, traced or measured."""
