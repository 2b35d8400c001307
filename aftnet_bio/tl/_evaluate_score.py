"""`tl.evaluate_score`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._choices import SCALINGS
from aftnet_bio._discovery.effects import Effects, effect_table
from aftnet_bio._evaluation.controls import controls, gene_effects
from aftnet_bio._evaluation.given import CLAIMS, COLUMN, GENE, GivenScore
from aftnet_bio._evaluation.measure import measure
from aftnet_bio._fitting.settings import as_names
from aftnet_bio._model.json_format import to_json
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._results import slots
from aftnet_bio._results.asking import as_asked
from aftnet_bio._results.cohorts import cohort_labels, split_cohorts
from aftnet_bio._results.extract import check_patients_are_distinct
from aftnet_bio._results.factors import check_all_named, check_factors_exist
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import ScoreRecord, TestData, TestResult
from aftnet_bio._validation.across_cohorts import counts_in_summary
from aftnet_bio._wording import Notice, number
from aftnet_bio.tl._compare import proliferation_scores
from aftnet_bio.tl._given_score import Score, given_score
from aftnet_bio.tl._horizons import horizons_of
from aftnet_bio.tl._leaks import choices_of_score, guard_tests_of_score
from aftnet_bio.tl._processing import layer_of_fit
from aftnet_bio.tl._provenance import provenance
from aftnet_bio.tl._rivals import score_rival
from aftnet_bio.tl._score_guards import score_warnings, seen_before
from aftnet_bio.tl._test_cohort import TestCohort
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER, check_choice, option

_log = logging.getLogger(__name__)

_FOLLOW_UP_UNKNOWN = (
    "The model's file does not say how long its patients were followed. Beyond that, its probabilities are "
    "extrapolated, and the Brier score and the calibration may judge it too harshly."
)


def evaluate_score(
    adata: AnnData,
    score: Score,
    *,
    tests: Sequence[AnnData] = (),
    compare: Mapping[str, Score] | Sequence[Score] = (),
    name: str | None = None,
    adjust: Sequence[str] = (),
    categorical: Sequence[str] = (),
    cohort_key: str | None = None,
    cutoff: float | None = None,
    cutoff_quantile: float | None = None,
    horizons: Sequence[float | str] = (),
    scaling: str | None = None,
    same_time_unit: bool = False,
    max_missing: float | None = None,
    chosen_elsewhere: bool = False,
    species: str = "human",
    seed: int = 0,
    layer: str | None = None,
    key_added: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Test whether a gene, a signature, a stored model or a column of risks is prognostic. Nothing is trained.

    Each cohort is measured by itself, and several are pooled. A cohort that lacks the score is reported and left out.

    Parameters
    ----------
    adata
        The first cohort, with `obs["time"]` and `obs["event"]`. It receives the results.
    score
        A gene, which counts as it is: more expression is more risk. A list of genes, or the name of a bundled gene
        set, whose standardised genes are summed. Weights by gene, positive for risk, or the path of such a signature.
        A model, as `tl.predict` takes it. Or a column of `obs`. Write "gene:NAME" or "column:NAME" if a name is both.
    tests
        Further cohorts. They are not changed.
    compare
        Further scores to set beside it, or a dict that names them.
    name
        What to call the score. By default its gene, file or column.
    adjust
        Clinical columns. Each cohort is adjusted for those that it has.
    categorical
        Those of these columns whose numbers are codes.
    cohort_key
        The column of `obs` that names each sample's cohort or batch. Each is measured by itself.
    cutoff, cutoff_quantile
        The value of the score, or its quantile within each cohort, above which a patient is at high risk. By default
        the median. A model has a cut-off of its own.
    horizons
        Times for the ROC curves and the calibration, in the first cohort's unit or as "5y".
        By default 1, 3 and 5 years.
    scaling
        For a model, as in `tl.predict`. By default "cohort", as in `tl.evaluate`, but an adapted model keeps its scale.
    same_time_unit
        The cohorts, and a model's training cohort, use one unit of time, even where it is not named.
    max_missing
        Leave out a cohort that lacks genes with more than this share of the weight. By default 0.2 for a model; any
        other score is tested on the genes that there are, and the rest are named.
    chosen_elsewhere
        Declare that no patient's survival, in any of the cohorts, had a part in choosing the score.
        Until then, the verdict on a list, a signature or a column carries that condition.
    species
        The species of the gene ids.
    seed
        Fixes the bootstrap and the random gene lists.
    layer
        Use this layer instead of `X`.
    key_added
        The name to store results under. An earlier evaluation of that name is dropped.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `uns["aftnet"]`, which `get.cohorts`, `get.performance`, `get.hazard_ratios`,
    `get.score_genes`, `get.comparison`, the figures of held-out patients in `pl`, and `write_results` read.

    References
    ----------
    Venet, Dumont and Detours (2011), PLoS Computational Biology 7, e1002240.

    Examples
    --------
    >>> adata = aft.datasets.breast("GSE4335")
    >>> aft.tl.evaluate_score(adata, "MKI67", tests=[aft.datasets.breast("GSE3143")], adjust=["age"])
    >>> aft.get.cohorts(adata)["cohort"].tolist()
    ['GSE4335', 'GSE3143', 'all test cohorts']
    """
    target, adjust, categorical = slots.working_copy(adata, copy), as_names(adjust), as_names(categorical)
    slots.check_key_is_ours(target, key_added)
    if key_added in slots.fitted_keys(target):
        raise InputError(f"This cohort has a fitted model under {key_added!r}, which would be lost. Give key_added.")
    check_choice("scaling", scaling, SCALINGS)
    cohorts = _named_cohorts(target, [tests] if isinstance(tests, AnnData) else tests, cohort_key, same_time_unit)
    everyone = list(cohorts.values())
    main = _with_cutoff(given_score(score, everyone, species, name), cutoff, cutoff_quantile, scaling)
    others = _compared(compare, main, everyone, species)
    check_all_named(categorical, adjust)
    check_factors_exist([each.obs for each in everyone], adjust, categorical)
    if main.kind == COLUMN and main.name.lower() in map(str.lower, adjust):
        raise InputError(f"{main.name} is the score, so it cannot be adjusted for. Take it out of {option('adjust')}.")

    own_unit = slots.cohort_fact(everyone[0], "time_unit")
    unit = main.model.training.time_unit if main.model else own_unit
    if same_time_unit and unit not in DAYS_PER:
        unit = next(filter(DAYS_PER.__contains__, (slots.cohort_fact(each, "time_unit") for each in everyone)), unit)
    ratio = 1.0 if same_time_unit else np.nan_to_num(DAYS_PER.get(own_unit, np.nan) / DAYS_PER.get(unit, np.nan), nan=1)
    times = [float(ratio * at) for at in horizons_of(everyone[0], horizons, "the first cohort")]

    def ready(label: str, given: GivenScore) -> TestCohort:
        cohort, model = cohorts[label], given.model
        limit = (MAX_MISSING_WEIGHT if model else 1.0) if max_missing is None else max_missing
        own_scaling = scaling or ("training" if model and model.adaptation else "cohort")
        own_layer = layer or (layer_of_fit(fitted, cohort) if (fitted := model or main.model) else None)
        return TestCohort(cohort, label, unit, model, own_layer, own_scaling, limit, times, same_time_unit)

    tested = [ready(label, main) for label in cohorts]
    with one_blas_thread():
        own_genes = {each.name: each.data(main.weights.index) for each in tested if len(main.weights) > 1}
        evaluation = _Evaluation(main, others, adjust, categorical, seed, guard_tests_of_score(main, own_genes))
        for each in tested:
            evaluation.add(each, [ready(each.name, other) for other in others])
    params = {"seed": seed, "categorical": list(categorical), "max_missing": tested[0].max_missing}
    params |= {} if main.model else {"cutoff_quantile": main.quantile} if cutoff is None else {"cutoff": cutoff}
    record = evaluation.record() | {"params": params, "adjust": list(adjust), "provenance": provenance()}
    record |= {"choices": choices_of_score(main, everyone), "chosen_elsewhere": bool(chosen_elsewhere)}
    slots.start(target, key_added, record)
    return target if copy else None


@dataclass
class _Evaluation:
    """The results of one score, cohort by cohort."""

    score: GivenScore
    others: list[GivenScore]
    adjust: Sequence[str]
    categorical: Sequence[str]
    seed: int
    leaks: Mapping[str, list[Notice]]
    results: list[TestResult] = field(default_factory=list)
    compared: list[dict[str, Any]] = field(default_factory=list)
    effects: dict[str, Effects] = field(default_factory=dict)
    obstacles: dict[str, str] = field(default_factory=dict)
    pooled: list[tuple[str, TestData]] = field(default_factory=list)
    of_others: list[Notice] = field(default_factory=list)

    def add(self, test: TestCohort, for_others: Sequence[TestCohort]) -> None:
        score = self.score
        covariates = [each.name for each in score.model.score.covariates] if score.model else []
        check_patients_are_distinct(test.adata)
        data = test.data(test.adata.var_names)
        if obstacle := score.obstacle(data, test.max_missing):
            self.obstacles[test.name] = obstacle
            return
        warnings = test.factors(data, self.adjust, self.categorical) + test.repeats(data, self.pooled)
        try:
            risks = score.score(data)
        except InputError as error:
            raise InputError(f"{test.name} cannot be scored. {error}") from error
        if not risks.samples["event"].any():
            self.obstacles[test.name] = f"no patient who has {score.name} has an event"
            return
        n_seen, seen = seen_before(test, data, risks)
        leaks = [] if n_seen else self.leaks.get(test.name, [])
        caveats: dict[str, Any] = {"n_shared_patients": n_seen, "leaked": bool(leaks), "claim": CLAIMS[score.kind]}
        followed = risks.scored.model.baseline.follow_up if risks.scored else np.inf
        measured = measure(
            data, risks, {}, seed=self.seed, covariates=covariates, training_horizon=followed or np.inf, **caveats
        )
        measured["notes"] += [_FOLLOW_UP_UNKNOWN] * (followed is None and "calibration" in measured)
        warnings += seen + leaks + score_warnings(score, test, data, measured)
        has_genes = score.kind not in (GENE, COLUMN)
        if has_genes:
            self.effects[test.name] = gene_effects(score, data)
        rivals, notes = [], []
        for other, own_test in zip(self.others, for_others, strict=True):
            theirs, own_notes = score_rival(other, own_test, data, test.layer)
            rivals += [(other, theirs)] if theirs else []
            notes += own_notes
        found = controls(score, rivals, proliferation_scores() if has_genes else {}, data, measured, self.seed)
        self.compared.append(found | {"name": test.name, "notes": found["notes"] + notes})
        self.of_others += [note.prefixed(f"In {test.name}: ") for note in notes]
        # The other genes were needed only for the controls.
        kept = np.isin(data["genes"], score.weights.index)
        stored = data.copy()
        stored["genes"], stored["values"] = data["genes"][kept], np.ascontiguousarray(data["values"][:, kept])
        self.results.append(test.record(measured, stored, risks, n_seen, warnings))
        if counts_in_summary(measured):
            self.pooled.append((test.name, data))
        _log.info("%s: hazard ratio %s per SD.", test.name, number(measured["hazard_ratio_per_sd"]))

    def record(self) -> dict[str, Any]:
        if not self.results:
            reasons = "; ".join(f"in {name}, {obstacle}" for name, obstacle in self.obstacles.items())
            remedy = f"Map probes to genes with {option('platform')}, or give a cohort that measured the genes."
            remedy += f" To go on without them, raise {option('max_missing')}." * ("limit" in reasons)
            raise InputError(f"{self.score.name} cannot be evaluated: {reasons}. {remedy}")
        skipped = [
            Notice("cohort-not-evaluated", f"{name} is left out: {obstacle}.")
            for name, obstacle in self.obstacles.items()
        ]
        record: dict[str, Any] = {
            "scores": slots.numbered([self._described(self.score, self.effects), *map(self._described, self.others)]),
            "tests": slots.numbered(self.results),
            "not_evaluated": pd.DataFrame(self.obstacles.items(), columns=["cohort", "reason"], dtype=object),
            "warnings": slots.announced(skipped + self.of_others),
        }
        if sets := [each for each in self.compared if len(each["table"])]:
            record["comparison"] = {"sets": slots.numbered(sets), "warnings": []}
        return record

    def _described(self, score: GivenScore, effects: Mapping[str, Effects] | None = None) -> ScoreRecord:
        genes = pd.DataFrame({"gene": score.weights.index.to_numpy(dtype=object), "weight": score.weights.to_numpy()})
        genes["share_of_weight"] = genes["weight"].abs() / genes["weight"].abs().sum()
        if effects:
            independent = [effects[name] for name, _ in self.pooled] or list(effects.values())[:1]
            genes = genes.join(effect_table(independent).drop(columns="z"))
            for name, own in effects.items():
                genes[f"measured_in_{name}"] = ~np.isnan(own.z)
                genes[f"hazard_ratio_in_{name}"] = effect_table([own])["hazard_ratio"]
        # A cohort's name may hold characters that HDF5 keys cannot, so the columns are stored by number.
        headings = genes.columns.to_numpy(dtype=object)
        genes.columns = list(map(str, range(len(headings))))
        record = ScoreRecord(name=score.name, kind=score.kind, genes=genes, headings=headings)
        return record | {"model": to_json(score.model)} if score.model else record


def _named_cohorts(first: AnnData, tests: Sequence[AnnData], column: str | None, same_unit: bool) -> dict[str, AnnData]:
    if column is not None:
        cohort_labels(first, column)  # refuses a column that is absent
    named: dict[str, AnnData] = {}
    for position, each in enumerate([first, *tests], start=1):
        asked = as_asked(each, question_of(first), same_time_unit=same_unit)
        for name, part in split_cohorts(asked, slots.cohort_fact(each, "name", "cohort"), column):
            named[f"{name} ({position})" if name in named else name] = part
    return named


def _with_cutoff(score: GivenScore, cutoff: float | None, quantile: float | None, scaling: str | None) -> GivenScore:
    if score.model and (cutoff, quantile) != (None, None):
        raise InputError(
            f"A model brings its own cut-off. Leave out {option('cutoff' if quantile is None else 'cutoff_quantile')}."
        )
    if not score.model and scaling not in (None, "cohort"):
        raise InputError(f"Only a model has a training scale, so {option('scaling', scaling)} cannot apply. Drop it.")
    if cutoff is not None and (quantile is not None or not np.isfinite(cutoff)):
        raise InputError(f"Give either one number for {option('cutoff')}, or {option('cutoff_quantile')}.")
    if quantile is not None and not 0 < quantile < 1:
        raise InputError(f"{option('cutoff_quantile', quantile)} is no share. Give a number between 0 and 1.")
    return replace(score, cutoff=cutoff, quantile=quantile or score.quantile)


def _compared(sources: Any, main: GivenScore, cohorts: Sequence[AnnData], species: str) -> list[GivenScore]:
    if isinstance(sources, Mapping):
        scores = [given_score(source, cohorts, species, str(name)) for name, source in sources.items()]
    else:
        sources = sources if isinstance(sources, list | tuple) else [sources]
        scores = [given_score(source, cohorts, species) for source in sources]
    names = [main.name]
    for position, score in enumerate(scores):
        if score.name in names and score.kind != COLUMN:
            scores[position] = replace(score, name=f"{score.name} ({position + 2})")
        names.append(scores[position].name)
    return scores
