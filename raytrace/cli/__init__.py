"""The `raytrace` command: parse, call, print."""
