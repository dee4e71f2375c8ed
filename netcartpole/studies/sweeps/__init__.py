"""A grid of settings × schedulers, run into a folder."""
