"""Writing results, so that no failure costs a user anything that was already there."""
