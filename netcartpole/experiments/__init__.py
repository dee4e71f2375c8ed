"""Running many episodes, and saying what they show."""
