"""Plots of stored results: the figures of the report, one at a time.

Each function returns its Axes, and shares these options. The results describe the whole cohort, so a subset of its
patients is refused.

key
    The `key_added` of `tl.fit`.
ax
    Draw here instead of in a new figure.
show
    Call `pyplot.show`. By default only if the figure is new and is not saved.
save
    Write the figure to this path, in the format of its suffix.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
