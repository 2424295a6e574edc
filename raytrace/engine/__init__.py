"""Search proposes sequences of faces, solve makes exact paths of them, field gives each path its gain."""
