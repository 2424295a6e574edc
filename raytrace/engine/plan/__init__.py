"""Search and solve for extruded scenes, in plan view."""
