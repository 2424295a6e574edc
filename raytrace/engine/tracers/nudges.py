"""Small moves of the two ends of every link.

Round coordinates put paths exactly through corners and seams, where they would count twice or not at all. Moving the
two ends by a tenth of a micron in unrelated directions decides every such tie as its surroundings would.
"""

import numpy as np

SOURCE_NUDGE = 1e-7 * np.array([0.5772, -0.3183, 0.1618])
RECEIVER_NUDGE = 1e-7 * np.array([-0.2718, 0.6931, 0.4142])
