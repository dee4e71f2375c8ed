"""Arrays, compiling, elementary functions and random draws."""
