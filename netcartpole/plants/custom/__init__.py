"""A user's own plant, in plain NumPy."""
