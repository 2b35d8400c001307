"""Tools: fit a signature, measure it, find its stable genes and pathways, and score other cohorts."""

from aftnet_bio._anndata.enrich import enrich
from aftnet_bio._anndata.evaluate import evaluate
from aftnet_bio._anndata.fit import fit
from aftnet_bio._anndata.predict import predict
from aftnet_bio._anndata.resample import stability, validate

__all__ = ["enrich", "evaluate", "fit", "predict", "stability", "validate"]
