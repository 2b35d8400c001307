"""Results as tables. In each function `key` is the `key_added` of `tl.fit`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
