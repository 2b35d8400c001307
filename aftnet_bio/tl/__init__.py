"""Tools: test a given score, fit a signature, find its genes and pathways, distil a panel, and score other cohorts."""

from aftnet_bio.tl._activity import activity
from aftnet_bio.tl._adapt import adapt
from aftnet_bio.tl._adjust import adjust
from aftnet_bio.tl._annotate import annotate
from aftnet_bio.tl._compare import compare
from aftnet_bio.tl._enrich import enrich
from aftnet_bio.tl._evaluate import evaluate
from aftnet_bio.tl._evaluate_score import evaluate_score
from aftnet_bio.tl._fit import fit
from aftnet_bio.tl._panel import panel
from aftnet_bio.tl._predict import predict
from aftnet_bio.tl._stability import stability
from aftnet_bio.tl._validate import validate

__all__ = [
    "activity",
    "adapt",
    "adjust",
    "annotate",
    "compare",
    "enrich",
    "evaluate",
    "evaluate_score",
    "fit",
    "panel",
    "predict",
    "stability",
    "validate",
]
