"""The ground as a smooth, curved surface: the mirror that it makes, and the hills that screen."""
