"""Preprocessing: the scale of the values, the question, the cohorts' roles, the screening rule and the network."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
