"""Tools: test a given score, fit a signature, find its genes and pathways, distil a panel, and score other cohorts."""

from typing import TYPE_CHECKING

from data_adapters._shared.lazy import lazy_names

if TYPE_CHECKING:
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

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._activity": ["activity"],
        "._adapt": ["adapt"],
        "._adjust": ["adjust"],
        "._annotate": ["annotate"],
        "._compare": ["compare"],
        "._enrich": ["enrich"],
        "._evaluate": ["evaluate"],
        "._evaluate_score": ["evaluate_score"],
        "._fit": ["fit"],
        "._panel": ["panel"],
        "._predict": ["predict"],
        "._stability": ["stability"],
        "._validate": ["validate"],
    },
)
