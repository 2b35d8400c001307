"""Gene networks, Laplacians, gene sets and enrichment."""
