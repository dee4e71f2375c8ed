"""What an evaluation found: intervals, and their tables, plots and pages."""
