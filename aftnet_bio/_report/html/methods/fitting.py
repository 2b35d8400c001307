"""The methods of the fit: the data, screening, the model and its tuning."""

from collections.abc import Iterator
from typing import Any

from anndata import AnnData

from aftnet_bio._fitting.calibration import SLOPE_BOUNDS
from aftnet_bio._fitting.ridge import MIN_GENES_FOR_ZERO_SUM, USUAL_VARIANCE, USUAL_VARIANCE_FACTOR, uses_kernel
from aftnet_bio._fitting.settings import DEFAULT_BMD_GENES, Settings
from aftnet_bio._fitting.study import MIN_EVENTS_ALONE
from aftnet_bio._fitting.trust import MAX_TRUST
from aftnet_bio._fitting.tuning import CHALLENGE_MARGIN, HEAD_STARTS
from aftnet_bio._model.model import Model
from aftnet_bio._model.scaling import CLIP_SDS, WINSORIZED_SHARE
from aftnet_bio._report.findings.trust import trust_sentences, trusting_cohorts
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import DISTRIBUTION_NAMES, counted, endpoint_name, listed, one_line, percent

_PENALTIES = {"lasso": "a lasso", "mcp": "a minimax concave (MCP)", "scad": "a SCAD"}
_LAPLACIANS = {
    "plain": "the Laplacian D − A",
    "normalized": "the normalised Laplacian",
    "filled": "D − A with 1 on the diagonal of isolated genes",
    "shifted_normalized": "the normalised Laplacian plus the identity",
    "shifted": "D − A plus the identity",
}
_RULES = {"min": "the value with the lowest", "1se": "the largest value within one standard error of the lowest"}

_ROLES = {"ridge": "ridge", "network": "network-smoothed", "sparse": "sparse"}


def fitting_sentences(adata: AnnData, key: str, model: Model) -> Iterator[str]:
    stored, weights = slots.results(adata, key), adata.var[f"{key}_penalty_weight"]
    settings = Settings.of_fit(stored)
    yield from _data(stored, model)
    if f"{key}_eligible" in adata.var:
        yield (
            f"Only the {counted(adata.var[f'{key}_eligible'].sum(), 'gene')} that the test cohorts measured could "
            "enter the score."
        )
    yield from _trust(stored, settings)
    yield from _screening(stored, settings, int((weights == 0).sum()))
    yield from _model(stored, settings, is_weighted=bool((weights != 1).any()))
    yield from _tuning(stored, settings)
    yield from _cohorts(stored)
    yield from _calibration(stored, settings)
    if model.calibration.competing:
        yield (
            "The score was fitted to the cause-specific hazard, with competing events censored. Predicted risks are "
            "cumulative incidences, which combine it with a Weibull model of the competing cause on the same score."
        )


def _data(stored: Results, model: Model) -> Iterator[str]:
    fit, training = stored["fit"], model.training
    endpoint = f"; endpoint {name}" if (name := endpoint_name(training.endpoint)) else ""
    yield (
        f"We analysed {counted(fit['n_genes'], 'gene')} in {counted(fit['n_samples'], 'patient')} "
        f"({one_line(training.name, 80)}; {counted(fit['n_events'], 'event')}{endpoint}) with aftnet-bio "
        f"{stored['provenance']['versions']['aftnet-bio']} (seed {stored['params']['seed']})."
    )
    for each in [platform.training for platform in model.platforms] or [training]:
        if each.transform not in ("none", "unknown"):
            yield (
                f"Expression values{f' of {each.name}' * bool(model.platforms)} were transformed as follows: "
                f"{each.transform}."
            )
    outliers = {
        "winsorize": f"winsorised at {percent(WINSORIZED_SHARE)} in each tail",
        "clip": f"clipped at {CLIP_SDS:g} standard deviations from its mean",
    }[model.score.outliers]
    imputed = f", and missing values ({fit['n_imputed']:,}) were set to the gene's mean" if fit["n_imputed"] else ""
    yield f"Each gene was {outliers} and standardised{' within each cohort' * bool(model.platforms)}{imputed}."


def _trust(stored: Results, settings: Settings) -> Iterator[str]:
    yield from trust_sentences(stored)
    if not trusting_cohorts(stored):
        return
    yield (
        f"A gene's trust was its standard deviation over the median gene's, at most {MAX_TRUST:g}, after taking off "
        "any excess noise of faint genes; it used no outcome, and was learnt afresh in every validation fold."
    )
    if settings.candidates[0].role == "ridge":
        yield "In the ridge model, the quadratic penalty acted on each coefficient divided by its gene's trust."


def _screening(stored: Results, settings: Settings, n_exempt: int) -> Iterator[str]:
    if settings.screen == "none":
        yield "Genes were not screened."
        return
    rules = []
    sizes = sorted(set(stored["fit"]["candidates"]["n_genes"]))
    if "dad" in settings.screen and sizes[0] == 0:
        yield "The ridge model took every gene."
        sizes = sizes[1:]
    if "dad" in settings.screen and sizes:
        rules.append(
            f"up to {listed([f'{size:,}' for size in sizes], 'or')} genes"
            f"{' (by candidate model)' * (len(sizes) > 1)} most associated with survival in a univariate score test"
            + " adjusted for the covariates"
            * bool(settings.covariates)
        )
    if "bmd" in settings.screen:
        rules.append(f"up to {settings.n_genes or DEFAULT_BMD_GENES:,} genes with the highest prior disease scores")
    if n_exempt:
        rules.append(f"{counted(n_exempt, 'gene')} exempted from the sparsity penalty")
    if rules:
        scope = (
            "For the other candidate models, screening"
            if "dad" in settings.screen and 0 in set(stored["fit"]["candidates"]["n_genes"])
            else "Screening"
        )
        yield f"{scope} kept {', together with '.join(rules)}; genes that tied at a cut were all kept."


def _model(stored: Results, settings: Settings, *, is_weighted: bool) -> Iterator[str]:
    network = stored["network"]
    yield (
        f"We fitted a {DISTRIBUTION_NAMES[settings.distribution]} accelerated failure time model with an unpenalised "
        f"intercept, {_PENALTIES[settings.penalty]} penalty of weight λα{', scaled gene by gene,' * is_weighted} and a "
        "quadratic penalty λ(1 − α)βᵀLβ, following AFTNet (Angelini, De Canditiis, De Feis and Iuliano, "
        "arXiv:2402.18242); the scale was fixed at that of the intercept-only model."
    )
    if any(each.role in ("ridge", "sparse") for each in settings.candidates):
        yield (
            "For the ridge and sparse candidates, survival times were first transformed, through the Nelson-Aalen "
            "cumulative hazard, to follow that distribution."
        )
    if settings.covariates:
        yield f"Clinical covariates ({listed(settings.covariates)}) entered without a penalty."
        yield "Any missing covariate value was set to the training mean, or to the commonest level."
    if network["name"] == "none":
        yield "No gene network was used, so the adjacency matrix A and the degrees D in L were zero."
        return
    release = "" if network["release"] == "unknown" else f"; release: {network['release']}"
    yield (
        f"L was built from the {'signed ' * settings.signed}adjacency matrix A and the degrees D of the "
        f"{network['name']} network ({network['source']}{release}), cut to the genes in the fit "
        f"({counted(network['n_edges'], 'edge')} among {counted(network['n_connected_genes'], 'gene')})."
    )


def _tuning(stored: Results, settings: Settings) -> Iterator[str]:
    candidates = stored["fit"]["candidates"]
    methods = set(candidates["tuning"]) if "tuning" in candidates else {"folds"}
    in_folds = (
        f"{settings.n_folds}-fold cross-validation, stratified by event"
        f"{', with any screening repeated in each fold' * ('dad' in settings.screen)}"
    )
    schemes = ["approximate leave-one-out cross-validation (ridge model)"] * ("leave-one-out" in methods)
    schemes += [in_folds] * ("folds" in methods)
    yield (
        f"For λ we chose {_RULES[settings.rule]} negative log-likelihood of out-of-fold predictors in "
        f"{' or '.join(schemes)}."
    )
    margin, has_default = settings.defaults.averaging_margin, settings.candidates[0].role == "ridge"
    is_steady = has_default and settings.defaults.tunes_steadily
    if is_steady and uses_kernel(settings.candidates[0], settings, stored["fit"]["n_genes"]):
        yield (
            "For the ridge model, a log-normal prior on the variance that λ implies for the score was added to that "
            f"loss (median {USUAL_VARIANCE:g}σ², geometric standard deviation {USUAL_VARIANCE_FACTOR:g})."
        )
    if has_default and len(settings.candidates) > 1:
        head_starts = listed([f"{HEAD_STARTS[each.role]:g}" for each in settings.candidates[1:]], "or")
        further = f" plus {head_starts} units of log-likelihood, in that order" * is_steady
        challengers = listed([_ROLES[each.role] for each in settings.candidates[1:]], "or")
        yield (
            f"The ridge model (α = 0) was the default, and a {challengers} model was used only if its loss (for the "
            f"network-smoothed one, that of its ridge form) was lower than the best so far by more than "
            f"{CHALLENGE_MARGIN:g} standard error{further}."
        )
    if has_default and candidates.query("role == 'ridge'")["n_screened"].max() >= MIN_GENES_FOR_ZERO_SUM:
        yield (
            f"With {MIN_GENES_FOR_ZERO_SUM:,} genes or more, the ridge model's coefficients had to sum to zero, so "
            "that it ignores a shift of a whole sample."
        )
    groups = candidates.groupby("cohorts", sort=False, observed=True) if "cohorts" in candidates else [("", candidates)]
    for cohorts, own in groups:
        kept, place = [_described(row) for row in own[own["kept"]].itertuples()], f" of {cohorts}" * bool(cohorts)
        if len(kept) > 1:
            yield (
                f"For the model{place} we averaged the coefficients of the {len(kept)} {'qualifying ' * has_default}"
                f"candidates whose loss lay within {margin:g} standard errors of the best ({'; '.join(kept)})."
            )
        else:
            yield f"The {'chosen ' * (len(own) > 1)}model{place} had {kept[0]}."


def _described(row: Any) -> str:
    return f"α = {row.l1_ratio:g}, λ = {row.lam:.3g}, {row.n_screened:,} genes and {_LAPLACIANS[row.laplacian]} as L"


def _cohorts(stored: Results) -> Iterator[str]:
    if "cohorts" not in stored:
        return
    cohorts = stored["cohorts"]
    if stored["fit"]["candidates"]["cohorts"].nunique() > 1:
        yield "The cohorts' coefficients were brought to one scale and averaged, weighted by their numbers of events."
    if cohorts["pooled"].any():
        yield (
            f"Because a cohort needs {MIN_EVENTS_ALONE} events to be fitted alone, "
            f"{listed(cohorts['name'][cohorts['pooled']].tolist())} were fitted together."
        )
    [baseline] = cohorts["name"][cohorts["baseline"]]
    yield f"Each cohort kept its own baseline survival, and patients from elsewhere were given that of {baseline}."


def _calibration(stored: Results, settings: Settings) -> Iterator[str]:
    fit = stored["fit"]
    cut = "median" if settings.cutoff_quantile == 0.5 else f"{settings.cutoff_quantile:g} quantile"
    risks = settings.defaults.cutoff_risks.replace("_", "-")
    yield (
        f"The score had {counted(fit['n_selected'], 'gene')}, and risk groups were divided at the {cut} of the "
        f"training patients' {risks} risks."
    )
    bounds = "bounded" if "cohorts" in stored else f"kept between {SLOPE_BOUNDS[0]:g} and {SLOPE_BOUNDS[1]:g}"
    yield (
        f"For predicted survival, the intercept, the scale and a slope ({bounds}) were re-estimated from the "
        "out-of-fold risks."
    )
    if n_left_out := fit["n_samples"] - len(fit["out_of_fold"]):
        yield (
            "Covariate levels without events in at least two folds did not count in tuning and calibration "
            f"({counted(n_left_out, 'patient')})."
        )
