"""Clinical tables: their patients, samples and outcomes."""
