"""Performance on held-out patients, with intervals, and what it means in plain words."""
