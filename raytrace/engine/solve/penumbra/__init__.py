"""Soft shadows for the paths whose shadows no further diffraction smooths. It runs after either solver."""
