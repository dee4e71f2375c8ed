"""Frames, plots, tables and pages. They read snapshots and results, and never run the loop."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # pygame greets on standard output
