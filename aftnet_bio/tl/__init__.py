"""Tools: test a given score, fit a signature, find its genes and pathways, distil a panel, and score other cohorts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
