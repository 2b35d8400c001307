"""A panel, and another lab's measurements of the patients of `cohorts.cohort`."""

import json
from functools import cache

import numpy as np

import aftnet_bio as aft
from tests.support import studies


@cache
def _panel(size):
    adata = studies.fitted(studies.named("S", 150, 15))
    if size:
        aft.tl.panel(adata, size)
    return json.dumps(aft.get.model(adata, panel=bool(size)))


def panel(size):
    """With None, the whole score."""
    return json.loads(_panel(size))


def as_released(model):
    """Without what format 3 added."""
    old = {name: value for name, value in model.items() if name not in ("profile", "risk_percentiles", "patients")}
    training = {name: value for name, value in model["training"].items() if name not in ("horizons", "follow_up")}
    return old | {"format_version": 1, "training": training}


def elsewhere(adata, shift=3):
    """Each gene has an offset and a gain of its own."""
    rng, other = np.random.default_rng(7), adata.copy()
    offsets = shift * rng.choice([-1, 1], adata.n_vars) * rng.uniform(0.7, 1.3, adata.n_vars)
    other.X = 8 + offsets + (adata.X - 8) * rng.uniform(0.6, 1.6, adata.n_vars)
    return other


def predicted(adata, model, **options):
    return aft.tl.predict(adata, model, copy=True, **options)


def rows(adata, model, **options):
    return aft.get.predictions(predicted(adata, model, **options))


def codes(scored):
    return {warning.code for warning in scored.uns["aftnet"]["prediction"]["warnings"]}
