"""Turns lines as people draw them into sound walls and footprints. It knows no file format.

A *stroke* is a line or polyline as it was drawn. A *strip* is one straight piece, and a *slab* is a strip with a
thickness. The two drawn sides of a wall are its *faces*. Lengths are in metres unless a comment says otherwise.

A floor plan goes through `columns`, `walls` (which uses `faces` and `junctions`), `openings` (which uses `swings` and
`gaps`) and `lintels`. A map goes through `footprints` and `courtyards`, and triangles through `meshes/`.
"""
