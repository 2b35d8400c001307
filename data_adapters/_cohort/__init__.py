"""From a source's files to one cohort: choose, join, name the genes and rescale."""
