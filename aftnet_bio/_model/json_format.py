"""model.json, as described in docs/formats.md. Reading one runs no code and checks every field."""

import dataclasses
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from aftnet_bio._choices import DISTRIBUTIONS
from aftnet_bio._json_types import json_ready
from aftnet_bio._model.covariates import CategoricalCovariate, Covariate, NumericCovariate
from aftnet_bio._model.incidence import COMPETING_DISTRIBUTION
from aftnet_bio._model.json_fields import FieldError, are_names, field, field_of_each, is_number
from aftnet_bio._model.json_transfer import parse_profile, parse_transfer, profile_entry, transfer_entries
from aftnet_bio._model.model import Calibration, Model, Platform, Score, Training
from aftnet_bio._model.scaling import OUTLIER_RULES, GeneScaling, first_measured
from data_adapters import InputError
from data_adapters._shared.files import check_whole
from data_adapters._shared.options import either
from data_adapters._shared.text import read_text

FORMAT_VERSION = 3
_FORMAT = "aftnet-model"
_SCALING_FIELDS = ("lower", "upper", "center", "scale")
_ROUNDING = 1e-6  # another program may have saved the file with fewer digits
# Within a text a quote is escaped, and no letter follows its last one.
_BETWEEN_OBJECTS = re.compile(r'\}, \{(?="\w)')


@lru_cache(maxsize=1)
def to_json(model: Model) -> str:
    """A model is written in the earliest format that holds it, so that earlier releases read it if they can."""
    score, transfer = model.score, transfer_entries(model)
    columns = [score.genes, score.coefficients.tolist(), *_scaling_entries(score.scaling).values()]
    content = {
        "format": _FORMAT,
        "format_version": 3 if transfer or model.calibration.competing else 2 if model.platforms else 1,
        "distribution": model.calibration.distribution,
        **calibration_entries(model.calibration),
        "risk_cutoff": model.risk_cutoff,
        "outliers": score.outliers,
        "sign": "A positive coefficient means longer survival. A weight, positive for risk, is minus the coefficient.",
        "genes": [
            dict(zip(("gene", "coefficient", *_SCALING_FIELDS), row, strict=True)) for row in zip(*columns, strict=True)
        ],
        "covariates": _covariate_entries(score),
        "training": _training_entry(model.training),
    }
    if model.platforms:
        content["cohort_column"] = model.cohort_column
        content["cohorts"] = [
            _training_entry(each.training)
            | calibration_entries(each.calibration)
            | _scaling_entries(each.scaling)
            | profile_entry(each.profile)
            for each in model.platforms
        ]
    content |= transfer
    return "{\n" + ",\n".join(f' "{name}": {_laid_out(value)}' for name, value in content.items()) + "\n}\n"


def _laid_out(value: Any) -> str:
    """A line for each object of a list. An indenting encoder would take ten times as long."""
    text = json.dumps(value, allow_nan=False, default=json_ready)
    if not (isinstance(value, list) and value):
        return text
    return "[\n  " + _BETWEEN_OBJECTS.sub("},\n  {", text[1:-1]) + "\n ]"


def calibration_entries(calibration: Calibration) -> dict[str, Any]:
    entries = {name: getattr(calibration, name) for name in ("intercept", "slope", "sigma")}
    return entries | ({"competing": calibration_entries(calibration.competing)} if calibration.competing else {})


def _training_entry(training: Training) -> dict[str, Any]:
    return {name: value for name, value in vars(training).items() if value is not None or name == "layer"}


def _scaling_entries(scaling: GeneScaling) -> dict[str, list[float]]:
    return {name: getattr(scaling, name).tolist() for name in _SCALING_FIELDS}


def _covariate_entries(score: Score) -> list[dict[str, Any]]:
    coefficients = iter(score.covariate_coefficients)
    entries: list[dict[str, Any]] = []
    for covariate in score.covariates:
        own = [next(coefficients) for _ in covariate.terms]
        if isinstance(covariate, NumericCovariate):
            entries.append({"type": "numeric", **asdict(covariate), "coefficient": own[0]})
        else:
            entries.append({"type": "categorical", **asdict(covariate), "coefficients": [0.0, *own]})
    return entries


def read_model(path: Path) -> Model:
    path = path.expanduser()
    if path.is_dir():
        path = path / "model.json"
    check_whole(path.parent)
    return usable(from_json(read_text(path), str(path)), str(path))


def usable(model: Model, name: str) -> Model:
    """Refuse a model that would put every patient in one group, such as the empty one of a fit that found nothing."""
    score = model.score.under(model.score.scaling)
    if score.covariate_coefficients.any():
        return model
    if not score.coefficients.any():
        raise InputError(
            f"{name} has no gene or covariate with any weight, so it cannot tell one patient from another. Either the "
            "fit found nothing, which its report says, or the file was edited: take it from the run's folder again."
        )
    terms = -score.coefficients * score.scaling.apply(np.array([score.scaling.lower, score.scaling.upper]))
    lowest, highest = terms.min(axis=0).sum(), terms.max(axis=0).sum()
    if not _is_between(lowest, model.risk_cutoff, highest):
        raise InputError(
            f"{name} would put every patient in one group: its risks run from {lowest:.3g} to {highest:.3g}, and its "
            f"'risk_cutoff' is {model.risk_cutoff:.3g}. Take the file from the run's folder again."
        )
    return model


def _is_between(lower: Any, value: Any, upper: Any) -> Any:
    slack = _ROUNDING * (np.abs(lower) + np.abs(upper))
    return (lower - slack <= value) & (value <= upper + slack)


@dataclasses.dataclass(frozen=True)
class _Text:
    content: str
    name: str = dataclasses.field(compare=False)  # only errors use it


def from_json(text: str, name: str) -> Model:
    return _from_text(_Text(text, name))


@lru_cache(maxsize=4)  # a model of 20,000 genes takes a while to check, and every step reads it
def _from_text(source: _Text) -> Model:
    text, name = source.content, source.name
    remedy = (
        f"Give the model.json or panel.json that {either(python='aft.write_results', command='`aftnet run`')} wrote."
    )
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). {remedy}") from error
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(f"{name} is not an aftnet model. {remedy}")
    check_format_version(content.get("format_version"), FORMAT_VERSION, name)
    try:
        return _parse(content)
    except FieldError as error:
        raise InputError(f"{name} is damaged: {error}. {remedy}") from error


def check_format_version(found: object, supported: int, name: str) -> None:
    if isinstance(found, bool) or not isinstance(found, int | np.integer) or found < 1:
        raise InputError(f"{name} has no valid format_version, so it is damaged or was not written by aftnet.")
    if found > supported:
        raise InputError(
            f"{name} has format version {found}, which is newer than this release reads ({supported}). "
            "Upgrade aftnet-bio to open it."
        )


def _parse(content: dict[str, Any]) -> Model:
    calibration = _parse_calibration(content, field(content, "distribution", DISTRIBUTIONS))
    score, training = _parse_score(content), _parse_training(field(content, "training", "an object"))
    if not set(score.genes) <= set(training.genes):
        raise FieldError("a gene of the score is not among the training genes")
    has_cohorts = content["format_version"] == 2 or {"cohorts", "cohort_column"} & set(content)
    cohorts = field(content, "cohorts", "a list") if has_cohorts else []
    platforms = tuple(_parse_platform(entry, score, calibration.distribution) for entry in cohorts)
    cutoff, column = float(field(content, "risk_cutoff", "a number")), field(content, "cohort_column", "text or null")
    if has_cohorts and not (platforms and are_names([each.training.name for each in platforms])):
        raise FieldError("'cohorts' must list each training cohort once")
    _check_gene_order(score, platforms)
    model = Model(score, calibration, cutoff, training, platforms, column if platforms else None)
    model = replace(model, **parse_transfer(content, score)) if content["format_version"] > 2 else model
    if not (model.adaptation or (score.scaling.scale > 1e-100).all()):
        raise FieldError("'scale' must be a positive number")
    if model.adaptation and platforms:
        raise FieldError("an adapted model has one scale, and no 'cohorts'")
    return model


def _check_gene_order(score: Score, platforms: tuple[Platform, ...]) -> None:
    """The cohorts' lists follow `genes`, where each gene repeats its numbers in the first cohort that measured it."""
    if platforms:
        ours, theirs = (
            np.array([*vars(each).values()])
            for each in (score.scaling, first_measured([platform.scaling for platform in platforms]))
        )
        if len(astray := np.flatnonzero(~np.isclose(ours, theirs, rtol=_ROUNDING, atol=0).all(axis=0))):
            raise FieldError(
                f"the scale of {score.genes[astray[0]]} in 'genes' is not the one at its place in 'cohorts'. The "
                "cohorts' scales follow the order of 'genes', so that list must not be sorted or edited"
            )


def _checked(scaling: GeneScaling, genes: Sequence[str]) -> GeneScaling:
    """A mean lies within the bounds of its values, unless numbers of two scales were mixed."""
    is_centred = _is_between(scaling.lower, scaling.center, scaling.upper) | ~scaling.varies
    faults = {
        "a 'lower' above its 'upper'": scaling.lower > scaling.upper,
        "a negative 'scale'": scaling.scale < 0,
        "a 'center' that is not between its 'lower' and 'upper'": ~is_centred,
    }
    for fault, has_it in faults.items():
        if has_it.any():
            raise FieldError(f"{genes[has_it.argmax()]} has {fault}")
    return scaling


def _parse_calibration(entry: Any, distribution: str) -> Calibration:
    slope, sigma = (float(field(entry, key, "a positive number")) for key in ("slope", "sigma"))
    competing = None
    if "competing" in entry:
        kinds = {"intercept": "a number", "slope": "a number", "sigma": "a positive number"}
        values = [float(field(field(entry, "competing", "an object"), *each)) for each in kinds.items()]
        competing = Calibration(COMPETING_DISTRIBUTION, values[0], values[1], values[2])
    return Calibration(distribution, float(field(entry, "intercept", "a number")), slope, sigma, competing)


def _parse_platform(entry: Any, score: Score, distribution: str) -> Platform:
    columns = [field(entry, key, "a list") for key in _SCALING_FIELDS]
    if any(len(column) != len(score.genes) or not all(map(is_number, column)) for column in columns):
        raise FieldError("each cohort needs a lower, upper, center and scale for every gene of the score")
    scaling = _checked(GeneScaling(*(np.array(column, dtype=float) for column in columns)), score.genes)
    return Platform(
        _parse_training(entry),
        scaling,
        _parse_calibration(entry, distribution),
        parse_profile(entry, score.under(scaling)),
    )


def _parse_training(entry: dict[str, Any]) -> Training:
    quantiles = np.array(field(entry, "quantiles", "a list of numbers"), dtype=float)
    if (np.diff(quantiles) < -1e-9 * np.abs(quantiles[1:])).any():
        raise FieldError("'quantiles' must not decrease")
    return Training(
        **{key: field(entry, key, "text") for key in ("name", "endpoint", "time_unit", "transform")},
        **{key: field(entry, key, "a count") for key in ("n_samples", "n_events")},
        layer=field(entry, "layer", "text or null"),
        genes=tuple(field(entry, "genes", "a list of distinct names")),
        quantiles=quantiles,
        horizons=tuple(field(entry, "horizons", "a list of positive numbers")) if "horizons" in entry else None,
        follow_up=float(field(entry, "follow_up", "a positive number")) if "follow_up" in entry else None,
    )


def _parse_score(content: dict[str, Any]) -> Score:
    entries = field(content, "genes", "a list")

    def column(key: str) -> np.ndarray:
        return np.array(field_of_each(entries, key, "a number"), dtype=float)

    genes = field_of_each(entries, "gene", "text")
    scaling = _checked(GeneScaling(*map(column, _SCALING_FIELDS)), genes)
    covariates = [_parse_covariate(entry) for entry in field(content, "covariates", "a list")]
    if not are_names(genes) or not are_names([covariate.name for covariate, _ in covariates]):
        raise FieldError("a gene or covariate is listed twice")
    return Score(
        tuple(genes),
        column("coefficient"),
        scaling,
        field(content, "outliers", OUTLIER_RULES),
        tuple(covariate for covariate, _ in covariates),
        np.array([value for _, coefficients in covariates for value in coefficients], dtype=float),
    )


def _parse_covariate(entry: Any) -> tuple[Covariate, list[float]]:
    name = field(entry, "name", "text")
    if field(entry, "type", ("numeric", "categorical")) == "numeric":
        center, scale = field(entry, "center", "a number"), field(entry, "scale", "a positive number")
        codes = field(entry, "codes", "two numbers or null")
        covariate = NumericCovariate(name, float(center), float(scale), codes and tuple(map(float, codes)))
        return covariate, [field(entry, "coefficient", "a number")]
    levels = field(entry, "levels", "a list of distinct names")
    coefficients = field(entry, "coefficients", "a list of numbers")
    if len(coefficients) != len(levels) or coefficients[0] != 0:
        raise FieldError(f"the covariate {name!r} needs one coefficient for each level, starting with 0")
    return CategoricalCovariate(name, tuple(levels)), coefficients[1:]
