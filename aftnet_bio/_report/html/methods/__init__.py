"""The methods paragraph. Every number in it is a stored result, or the constant that the analysis itself uses."""

from anndata import AnnData

from aftnet_bio._report.html.methods.discovery import discovery_sentences
from aftnet_bio._report.html.methods.fitting import fitting_sentences
from aftnet_bio._report.html.methods.given_score import control_sentences, score_sentences
from aftnet_bio._report.html.methods.question import question_sentences
from aftnet_bio._report.html.methods.validation import validation_sentences
from aftnet_bio._results import slots
from aftnet_bio._results.question import question_of


def methods_paragraph(adata: AnnData, key: str) -> dict[str, list[str]]:
    """By topic, the sentences for the steps that were run, with the settings that they had."""
    stored = slots.evaluation(adata, key)
    asked = question_sentences(question_of(adata), stored)
    if "fit" not in stored:
        controls = {"comparison": list(control_sentences(stored))}
        first = {"question": asked["question"], "score": list(score_sentences(stored))}
        return first | validation_sentences(stored) | controls | asked
    fitting = {"fit": list(fitting_sentences(adata, key, slots.stored_model(adata, key)))}
    return fitting | discovery_sentences(slots.results(adata, key)) | validation_sentences(stored) | asked
