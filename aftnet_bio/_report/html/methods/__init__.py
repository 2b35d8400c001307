"""The methods paragraph. Every number in it is a stored result, or the constant that the analysis itself uses."""

from anndata import AnnData

from aftnet_bio._model.model import Model
from aftnet_bio._report.html.methods.discovery import discovery_sentences
from aftnet_bio._report.html.methods.fitting import fitting_sentences
from aftnet_bio._report.html.methods.validation import validation_sentences
from aftnet_bio._results import slots


def methods_paragraph(adata: AnnData, key: str, model: Model) -> dict[str, list[str]]:
    """By topic, the sentences for the steps that were run, with the settings that they had."""
    stored = slots.results(adata, key)
    return (
        {"fit": list(fitting_sentences(adata, key, model))} | discovery_sentences(stored) | validation_sentences(stored)
    )
