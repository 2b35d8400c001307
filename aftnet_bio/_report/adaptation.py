"""An adapted model as a file, and in words."""

import json
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from aftnet_bio._model.adaptation import Adaptation
from aftnet_bio._model.json_format import from_json, read_model, to_json
from aftnet_bio._model.model import Model
from aftnet_bio._report.folder.files import atomic
from aftnet_bio._validation.recalibration import EVENTS_FOR_SLOPE, N_FOLDS
from aftnet_bio._wording import UNDEFINED, counted, horizon_name, listed, one_line
from data_adapters import InputError

_WIDTH = 110


def write_adapted(content: dict[str, Any], path: Path) -> Model:
    model = from_json(json.dumps(content), "The adapted model")
    with atomic(path) as draft:
        draft.write_text(to_json(model), encoding="utf-8")
    return model


def is_adapted_model(path: Path) -> bool:
    """Only such a file may be replaced, and never the model that was handed over."""
    try:
        return read_model(path).adaptation is not None
    except InputError:
        return False


def describe_adaptation(model: Model) -> str:
    record = model.adaptation
    assert record is not None
    paragraphs = [_scale(record), _genes(record), _assumption(model), _cutoff(record), _baseline(model, record)]
    text = "\n\n".join(textwrap.fill(paragraph, _WIDTH) for paragraph in paragraphs)
    if "calibration" in record.findings:
        text += f"\n\n{_calibration_table(record.findings['calibration'], model.training.time_unit)}"
    return text


def _scale(record: Adaptation) -> str:
    assay = record.assay
    references = f", relative to the mean of {listed(assay.reference_genes)}" if assay.reference_genes else ""
    reading = f" The values are read as {'qPCR cycles' if assay.ct else 'log expression'}{references}."
    return (
        f"Each gene's mean and spread are now those of {counted(record.n_samples, 'reference sample')} of "
        f"{one_line(record.name, 60)}. The weights and the cut-off are unchanged, and a patient's risk is the same "
        f"alone as in any batch.{reading * bool(assay.ct or references)}"
    )


def _genes(record: Adaptation) -> str:
    counts = dict(record.findings["n_genes"])
    n_used = counts.pop("used", 0)
    if not counts:
        return f"No gene of the {n_used:,} is missing, flat or clearly out of step with the others."
    faults = listed([f"{count:,} {'is' if count == 1 else 'are'} {state}" for state, count in counts.items()])
    return (
        f"Of {counted(n_used + sum(counts.values()), 'gene')}, {faults}. In training, a score of the rest would have "
        f"had a correlation of about {record.findings['tracking']:.2f} with the whole one. That does not show how well "
        "your assay measures them."
    )


def _assumption(model: Model) -> str:
    return (
        f"This assumes that the reference samples are patients like those of {one_line(model.training.name, 60)}"
        ", in disease, stage and tissue, and were not chosen by their outcome. If they are sicker, too few later "
        "patients are called high risk; if they are healthier, too many. The values cannot show that."
    )


def _cutoff(record: Adaptation) -> str:
    findings, share = record.findings, record.findings["share_borderline"]
    who = "Patients who are" if share is None else f"About {share:.0%} of patients will be"
    return (
        f"With {record.n_samples:,} reference samples, the cut-off is uncertain by ±{findings['cutoff_margin']:.2g} in "
        f"risk, or ±{findings['cutoff_margin_in_sd']:.2f} standard deviations (90% interval). {who} that close to it"
        f"{'' if share is None else ', and'} are marked borderline."
    )


def _baseline(model: Model, record: Adaptation) -> str:
    findings = record.findings
    if "baseline" not in record.updated:
        baseline = one_line(findings["baseline_of"], 60)
        return (
            f"Survival times and probabilities are still those of {baseline}, and often do not carry over. Adapt "
            "with your patients' outcomes to update them."
        )
    slope = f"The slope is kept, as a new one needs {EVENTS_FOR_SLOPE} events in new patients."
    if "slope" in record.updated:
        slope = f"The slope went from {findings['before']['slope']:.2f} to {model.calibration.slope:.2f}."
    return (
        f"The baseline survival is now that of {counted(findings['n_followed'], 'patient')} with "
        f"{counted(record.n_events, 'event')}, in whom the score's C-index is {findings['c_index']:.2f}. {slope} "
        f"The Brier score (lower is better) is {_figure(findings['brier_before'], '.3f')} before and "
        f"{_figure(findings['brier_after'], '.3f')} after, by {N_FOLDS}-fold cross-validation. These patients are no "
        "longer new to the model, so evaluate it on others. The shares of patients who are free of the event:"
    )


def _calibration_table(rows: list[dict[str, Any]], unit: str) -> str:
    table = pd.DataFrame(
        {
            "At": horizon_name(row["horizon"], unit),
            "Patients": f"{row['patients']}{' risk' * (row['patients'] != 'all')} ({row['n']:,})",
            "Observed (95% CI)": "{} ({} to {})".format(
                *(_figure(row[name]) for name in ("observed", "lower", "upper"))
            ),
            "Predicted before": _figure(row["predicted_before"]),
            "Predicted after": _figure(row["predicted_after"]),
        }
        for row in rows
    )
    return table.to_string(index=False, col_space=12)


def _figure(value: float | None, spec: str = ".0%") -> str:
    return UNDEFINED if value is None else format(value, spec)
