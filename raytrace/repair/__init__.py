"""Turns lines as people draw them into sound walls and footprints. It knows no file format."""
