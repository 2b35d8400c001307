"""A fitted model: one linear score, its scaling, its calibration and its file."""
