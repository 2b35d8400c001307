"""Refitting the pipeline on resampled data: nested cross-validation, stability and permutations."""
