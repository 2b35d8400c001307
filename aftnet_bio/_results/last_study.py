"""The last study, with its designs and fits, which the next step would otherwise make again.

Its identity must hold everything that a `Study` is made from. It is kept until the AnnData that last used it goes.
"""

import weakref
from collections.abc import Hashable

from anndata import AnnData

from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import Floats

_kept: dict[Hashable, tuple[Study, weakref.finalize]] = {}


def recall(identity: Hashable, owner: AnnData, values: Floats) -> Study | None:
    if (entry := _kept.pop(identity, None)) is None:
        return None
    study, release = entry
    release.detach()
    object.__setattr__(study, "values", values)  # equal, but the earlier array may have been changed since
    remember(identity, owner, study)
    return study


def remember(identity: Hashable, owner: AnnData, study: Study) -> None:
    forget()
    _kept[identity] = study, weakref.finalize(owner, forget)


def forget() -> None:
    while _kept:
        study, release = _kept.popitem()[1]
        release.detach()
        study.memo.clear()  # designs refer back to their study, so they would wait for the garbage collector
