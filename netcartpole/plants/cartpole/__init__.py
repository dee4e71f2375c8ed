"""Gymnasium's CartPole with a Gaussian force added to the push."""
