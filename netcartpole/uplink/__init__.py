"""Who gets a channel."""
