"""Studies: their file, their runs and their stored results."""
