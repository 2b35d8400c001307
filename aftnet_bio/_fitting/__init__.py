"""The one fitting pipeline: scale, screen, cut the network, tune, fit, average over cohorts, calibrate."""
