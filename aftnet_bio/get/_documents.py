"""The content of a run's JSON files, and the facts about a cohort."""

import json
from typing import Any

from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.summary import summarise


def model(adata: AnnData, *, key: str = slots.KEY) -> dict[str, Any]:
    """Return the content of model.json."""
    return json.loads(slots.results(adata, key)["model"])


def summary(adata: AnnData, *, key: str = slots.KEY) -> dict[str, Any]:
    """Return the content of summary.json."""
    return summarise(adata, key)


def cohort(adata: AnnData) -> dict[str, str]:
    """Return a cohort's `name`, `endpoint`, `time_unit`, `scale` and `transform`, as they were read."""
    facts = {name: slots.cohort_fact(adata, name) for name in ("endpoint", "time_unit", "scale", "transform")}
    return {"name": slots.cohort_fact(adata, "name", "cohort")} | facts
