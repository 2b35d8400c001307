"""Clinical tables to right-censored outcomes."""
