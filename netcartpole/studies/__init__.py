"""Many evaluations with one purpose: sweeps, the paper's reproduction and the leaderboard."""
