"""The steps behind `pp`, `tl` and `get`: each reads an AnnData, runs one part of the pipeline and stores the result."""
