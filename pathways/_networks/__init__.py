"""Gene networks: loading them, their Laplacians, and their shuffled controls."""
