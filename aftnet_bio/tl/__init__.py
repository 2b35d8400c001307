"""Tools: fit a signature, measure it, find its stable genes and pathways, and score other cohorts."""

from aftnet_bio.tl._annotate import annotate
from aftnet_bio.tl._enrich import enrich
from aftnet_bio.tl._evaluate import evaluate
from aftnet_bio.tl._fit import fit
from aftnet_bio.tl._predict import predict
from aftnet_bio.tl._stability import stability
from aftnet_bio.tl._validate import validate

__all__ = ["annotate", "enrich", "evaluate", "fit", "predict", "stability", "validate"]
