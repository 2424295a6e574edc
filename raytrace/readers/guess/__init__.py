"""What a drawing does not say: its unit, what its layers hold, and how high things are."""
