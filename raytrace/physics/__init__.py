"""Materials, interaction coefficients and antennas. Knows no scene."""
