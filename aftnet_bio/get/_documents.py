"""The content of a run's JSON files, and the facts about a cohort."""

import json
from typing import Any

from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.summary import summarise


def model(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> dict[str, Any]:
    """Return the content of model.json, or with `panel` that of panel.json. `tl.predict` takes either.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> panel = aft.get.model(aft.example(), panel=True)
    """
    return json.loads(slots.panel(adata, key)["model"] if panel else slots.model_text(adata, key))


def summary(adata: AnnData, *, key: str = slots.KEY) -> dict[str, Any]:
    """Return the content of summary.json.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> aft.get.summary(aft.example())["panel"]["n_genes"]
    10
    """
    return summarise(adata, key)


def facts(adata: AnnData) -> dict[str, str]:
    """Return a cohort's `name`, `endpoint`, `time_unit`, `scale` and `transform`, as they were read.

    Parameters
    ----------
    adata
        Any cohort.

    Examples
    --------
    >>> aft.get.facts(aft.example())["time_unit"]
    'months'
    """
    facts = {name: slots.cohort_fact(adata, name) for name in ("endpoint", "time_unit", "scale", "transform")}
    return {"name": slots.cohort_fact(adata, "name", "cohort")} | facts
