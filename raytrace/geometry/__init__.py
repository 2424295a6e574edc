"""Shapes and spatial indexes. Materials are only names here."""
