"""Every scheduler on every named scenario."""
