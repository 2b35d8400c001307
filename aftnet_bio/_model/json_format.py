"""model.json, as described in docs/formats.md. Reading one runs no code and checks every field."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from aftnet_bio._choices import DISTRIBUTIONS
from aftnet_bio._json_types import json_ready
from aftnet_bio._model.covariates import CategoricalCovariate, Covariate, NumericCovariate
from aftnet_bio._model.incidence import COMPETING_DISTRIBUTION
from aftnet_bio._model.model import Calibration, Model, Platform, Score, Training
from aftnet_bio._model.scaling import OUTLIER_RULES, GeneScaling
from data_adapters import InputError
from data_adapters._shared.options import either
from data_adapters._shared.text import read_text

FORMAT_VERSION = 3
_FORMAT = "aftnet-model"
_SCALING_FIELDS = ("lower", "upper", "center", "scale")


def to_json(model: Model) -> str:
    """A model is written in the earliest format that holds it, so that earlier releases read it if they can."""
    score = model.score
    columns = [score.genes, score.coefficients.tolist(), *_scaling_entries(score.scaling).values()]
    content = {
        "format": _FORMAT,
        "format_version": 3 if model.calibration.competing else 2 if model.platforms else 1,
        "distribution": model.calibration.distribution,
        **calibration_entries(model.calibration),
        "risk_cutoff": model.risk_cutoff,
        "outliers": score.outliers,
        "genes": [
            dict(zip(("gene", "coefficient", *_SCALING_FIELDS), row, strict=True)) for row in zip(*columns, strict=True)
        ],
        "covariates": _covariate_entries(score),
        "training": vars(model.training),
    }
    if model.platforms:
        content["cohort_column"] = model.cohort_column
        content["cohorts"] = [
            vars(each.training) | calibration_entries(each.calibration) | _scaling_entries(each.scaling)
            for each in model.platforms
        ]
    return "{\n" + ",\n".join(f' "{name}": {_laid_out(value)}' for name, value in content.items()) + "\n}\n"


def _laid_out(value: Any) -> str:
    """A line for each entry of a list. An indenting encoder would take ten times as long."""
    encode = json.JSONEncoder(allow_nan=False, default=json_ready).encode
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
    return encode(value)


def calibration_entries(calibration: Calibration) -> dict[str, Any]:
    entries = {name: getattr(calibration, name) for name in ("intercept", "slope", "sigma")}
    return entries | ({"competing": calibration_entries(calibration.competing)} if calibration.competing else {})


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
    return from_json(read_text(path), str(path))


@lru_cache(maxsize=4)  # a model of 20,000 genes takes a while to check, and every step reads it
def from_json(text: str, name: str) -> Model:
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
    except _FieldError as error:
        raise InputError(f"{name} is damaged: {error}. {remedy}") from error


def check_format_version(found: object, supported: int, name: str) -> None:
    if isinstance(found, bool) or not isinstance(found, int | np.integer) or found < 1:
        raise InputError(f"{name} has no valid format_version, so it is damaged or was not written by aftnet.")
    if found > supported:
        raise InputError(
            f"{name} has format version {found}, which is newer than this release reads ({supported}). "
            "Upgrade aftnet-bio to open it."
        )


class _FieldError(Exception):
    pass


def _is_number(value: Any) -> bool:
    # The bound refuses NaN and infinity, and keeps products of fields finite.
    return type(value) in (int, float) and abs(value) < 1e100


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _are_names(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_text, value)) and len(set(value)) == len(value)


_KINDS: dict[str, Callable[[Any], bool]] = {
    "a number": _is_number,
    "a positive number": lambda value: _is_number(value) and value > 1e-100,
    "a count": lambda value: _is_number(value) and value == math.floor(value) and value >= 0,
    "text": _is_text,
    "text or null": lambda value: value is None or _is_text(value),
    "two numbers or null": lambda value: value is None or (_KINDS["a list of numbers"](value) and len(value) == 2),
    "a list": lambda value: isinstance(value, list),
    "an object": lambda value: isinstance(value, dict),
    "a list of numbers": lambda value: isinstance(value, list) and bool(value) and all(map(_is_number, value)),
    "a list of distinct names": _are_names,
}


def _field(entry: Any, key: str, kind: str | tuple[str, ...]) -> Any:
    value = entry.get(key) if isinstance(entry, dict) else None
    if not (_KINDS[kind](value) if isinstance(kind, str) else value in kind):
        raise _FieldError(f"{key!r} must be {kind if isinstance(kind, str) else ' or '.join(kind)}")
    return value


def _parse(content: dict[str, Any]) -> Model:
    calibration = _parse_calibration(content, _field(content, "distribution", DISTRIBUTIONS))
    score, training = _parse_score(content), _parse_training(_field(content, "training", "an object"))
    if not set(score.genes) <= set(training.genes):
        raise _FieldError("a gene of the score is not among the training genes")
    cohorts = _field(content, "cohorts", "a list") if content["format_version"] == 2 or "cohorts" in content else []
    platforms = tuple(_parse_platform(entry, score, calibration.distribution) for entry in cohorts)
    cutoff, column = float(_field(content, "risk_cutoff", "a number")), _field(content, "cohort_column", "text or null")
    return Model(score, calibration, cutoff, training, platforms, column if platforms else None)


def _parse_calibration(entry: Any, distribution: str) -> Calibration:
    slope, sigma = (float(_field(entry, key, "a positive number")) for key in ("slope", "sigma"))
    competing = None
    if "competing" in entry:
        kinds = {"intercept": "a number", "slope": "a number", "sigma": "a positive number"}
        values = [float(_field(_field(entry, "competing", "an object"), *each)) for each in kinds.items()]
        competing = Calibration(COMPETING_DISTRIBUTION, values[0], values[1], values[2])
    return Calibration(distribution, float(_field(entry, "intercept", "a number")), slope, sigma, competing)


def _parse_platform(entry: Any, score: Score, distribution: str) -> Platform:
    columns = [_field(entry, key, "a list") for key in _SCALING_FIELDS]
    if any(len(column) != len(score.genes) or not all(map(_is_number, column)) for column in columns):
        raise _FieldError("each cohort needs a lower, upper, center and scale for every gene of the score")
    scaling = GeneScaling(*(np.array(column, dtype=float) for column in columns))
    if (scaling.lower > scaling.upper).any() or (scaling.scale < 0).any():
        raise _FieldError("a cohort has a 'lower' above its 'upper', or a negative 'scale'")
    return Platform(_parse_training(entry), scaling, _parse_calibration(entry, distribution))


def _parse_training(entry: dict[str, Any]) -> Training:
    quantiles = np.array(_field(entry, "quantiles", "a list of numbers"), dtype=float)
    if (np.diff(quantiles) < -1e-9 * np.abs(quantiles[1:])).any():
        raise _FieldError("'quantiles' must not decrease")
    return Training(
        **{key: _field(entry, key, "text") for key in ("name", "endpoint", "time_unit", "transform")},
        **{key: _field(entry, key, "a count") for key in ("n_samples", "n_events")},
        layer=_field(entry, "layer", "text or null"),
        genes=tuple(_field(entry, "genes", "a list of distinct names")),
        quantiles=quantiles,
    )


def _parse_score(content: dict[str, Any]) -> Score:
    entries = _field(content, "genes", "a list")

    def column(key: str) -> np.ndarray:
        kind = "a positive number" if key == "scale" else "a number"
        return np.array([_field(entry, key, kind) for entry in entries], dtype=float)

    genes = [_field(entry, "gene", "text") for entry in entries]
    scaling = GeneScaling(*map(column, _SCALING_FIELDS))
    covariates = [_parse_covariate(entry) for entry in _field(content, "covariates", "a list")]
    if not _are_names(genes) or not _are_names([covariate.name for covariate, _ in covariates]):
        raise _FieldError("a gene or covariate is listed twice")
    if (scaling.lower > scaling.upper).any():
        raise _FieldError("a gene's 'lower' is above its 'upper'")
    return Score(
        tuple(genes),
        column("coefficient"),
        scaling,
        _field(content, "outliers", OUTLIER_RULES),
        tuple(covariate for covariate, _ in covariates),
        np.array([value for _, coefficients in covariates for value in coefficients], dtype=float),
    )


def _parse_covariate(entry: Any) -> tuple[Covariate, list[float]]:
    name = _field(entry, "name", "text")
    if _field(entry, "type", ("numeric", "categorical")) == "numeric":
        center, scale = _field(entry, "center", "a number"), _field(entry, "scale", "a positive number")
        codes = _field(entry, "codes", "two numbers or null")
        covariate = NumericCovariate(name, float(center), float(scale), codes and tuple(map(float, codes)))
        return covariate, [_field(entry, "coefficient", "a number")]
    levels = _field(entry, "levels", "a list of distinct names")
    coefficients = _field(entry, "coefficients", "a list of numbers")
    if len(coefficients) != len(levels) or coefficients[0] != 0:
        raise _FieldError(f"the covariate {name!r} needs one coefficient for each level, starting with 0")
    return CategoricalCovariate(name, tuple(levels)), coefficients[1:]
