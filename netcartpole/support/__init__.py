"""Errors, files, settings, plug-ins and progress."""
