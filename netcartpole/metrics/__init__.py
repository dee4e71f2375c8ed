"""What is counted and measured in each slot."""
