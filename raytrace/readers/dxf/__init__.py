"""The DXF format: opening a file, its entities and its blocks."""
