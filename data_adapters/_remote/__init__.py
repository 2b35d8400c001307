"""Cohorts by accession, fetched into the cache as a user would have downloaded them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
