"""Makes meshes what their modeller meant, before they are traced. `mending.py` runs the steps in order."""
