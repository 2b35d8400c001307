"""Gene sets: loading them, ranking the genes of a signature, and testing for enrichment."""
