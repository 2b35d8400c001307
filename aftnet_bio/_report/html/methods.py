"""The methods paragraph. Every number in it is a stored result, or the constant that the analysis itself uses."""

from collections.abc import Iterator, Sequence

from anndata import AnnData

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._fitting.calibration import SLOPE_BOUNDS
from aftnet_bio._fitting.settings import DEFAULT_BMD_GENES, Settings
from aftnet_bio._model.model import Model
from aftnet_bio._model.scaling import CLIP_SDS, WINSORIZED_SHARE
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import test_results
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE, N_BOOTSTRAP
from aftnet_bio._wording import DISTRIBUTION_NAMES, counted, endpoint_name, one_line, percent

# The core signature and the q-values of format 1.
N_PERMUTATIONS, LOWEST_THRESHOLD, PENALTY_LEVELS = 200, 0.8, {"strict": 0.5, "tuned": 0.0}
_PENALTIES = {"lasso": "a lasso", "mcp": "a minimax concave (MCP)", "scad": "a SCAD"}
_LAPLACIANS = {
    "plain": "the Laplacian D − A",
    "normalized": "the normalised Laplacian",
    "filled": "D − A with 1 on the diagonal of isolated genes",
    "shifted_normalized": "the normalised Laplacian plus the identity",
    "shifted": "D − A plus the identity",
}
_RULES = {"min": "the value with the lowest", "1se": "the largest value within one standard error of the lowest"}
_SCALINGS = {
    "cohort": "standardised within the cohort",
    "training": "standardised with the training means and standard deviations",
    "quantile": "quantile-normalised to the training cohort and standardised as in it",
}
_RIVALS = {
    "no_network": "the model without a network",
    "shuffled_network": "the model with a degree-preserving shuffled network",
    "clinical": "the clinical covariates alone",
}


def methods_paragraph(adata: AnnData, key: str, model: Model) -> list[str]:
    """The sentences for the steps that were run, with the settings that they had."""
    stored = slots.results(adata, key)
    settings = Settings.of_fit(stored)
    weights = adata.var[f"{key}_penalty_weight"]
    return [
        *_data(stored, model),
        *_screening(stored, settings, int((weights == 0).sum())),
        *_model(stored, settings, is_weighted=bool((weights != 1).any())),
        *_tuning(stored, settings),
        *_validation(stored),
        *_stability(stored),
        *_enrichment(stored),
    ]


def _listed(items: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]


def _data(stored: Results, model: Model) -> Iterator[str]:
    fit, training = stored["fit"], model.training
    endpoint = f"; endpoint {name}" if (name := endpoint_name(training.endpoint)) else ""
    yield (
        f"We analysed {counted(fit['n_genes'], 'gene')} in {counted(fit['n_samples'], 'patient')} "
        f"({one_line(training.name, 80)}; {counted(fit['n_events'], 'event')}{endpoint}) with aftnet-bio "
        f"{stored['provenance']['versions']['aftnet-bio']} (seed {stored['params']['seed']})."
    )
    if training.transform not in ("none", "unknown"):
        yield f"Expression values were transformed as follows: {training.transform}."
    outliers = {
        "winsorize": f"winsorised at {percent(WINSORIZED_SHARE)} in each tail",
        "clip": f"clipped at {CLIP_SDS:g} standard deviations from its mean",
    }[model.score.outliers]
    imputed = f", and missing values ({fit['n_imputed']:,}) were set to the gene's mean" if fit["n_imputed"] else ""
    yield f"Each gene was {outliers} and standardised{imputed}."


def _screening(stored: Results, settings: Settings, n_exempt: int) -> Iterator[str]:
    if settings.screen == "none":
        yield "Genes were not screened."
        return
    rules = []
    if "dad" in settings.screen:
        sizes = sorted(set(stored["fit"]["candidates"]["n_genes"]))
        rules.append(
            f"up to {_listed([f'{size:,}' for size in sizes], 'or')} genes"
            f"{' (by candidate model)' * (len(sizes) > 1)} most associated with survival in a univariate score test"
            + " adjusted for the covariates"
            * bool(settings.covariates)
        )
    if "bmd" in settings.screen:
        rules.append(f"up to {settings.n_genes or DEFAULT_BMD_GENES:,} genes with the highest prior disease scores")
    if n_exempt:
        rules.append(f"{counted(n_exempt, 'gene')} exempted from the sparsity penalty")
    yield f"Screening kept {', together with '.join(rules)}."
    yield f"Genes that tied at a cut were all kept, and {stored['fit']['n_screened']:,} passed in all."


def _model(stored: Results, settings: Settings, *, is_weighted: bool) -> Iterator[str]:
    network = stored["network"]
    yield (
        f"We fitted a {DISTRIBUTION_NAMES[settings.distribution]} accelerated failure time model with an unpenalised "
        f"intercept, {_PENALTIES[settings.penalty]} penalty of weight λα{', scaled gene by gene,' * is_weighted} and a "
        "quadratic penalty λ(1 − α)βᵀLβ, following AFTNet (Angelini, De Canditiis, De Feis and Iuliano, "
        "arXiv:2402.18242); the scale was fixed at that of the intercept-only model."
    )
    if settings.covariates:
        yield f"Clinical covariates ({_listed(settings.covariates)}) entered without a penalty."
        yield "Any missing covariate value was set to the training mean, or to the commonest level."
    if network["name"] == "none":
        yield "No gene network was used, so the adjacency matrix A and the degrees D in L were zero."
        return
    release = "" if network["release"] == "unknown" else f"; release: {network['release']}"
    yield (
        f"L was built from the {'signed ' * settings.signed}adjacency matrix A and the degrees D of the "
        f"{network['name']} network ({network['source']}{release}), cut to the screened genes "
        f"({counted(network['n_edges'], 'edge')} among {counted(network['n_connected_genes'], 'gene')})."
    )


def _tuning(stored: Results, settings: Settings) -> Iterator[str]:
    fit = stored["fit"]
    candidates = fit["candidates"]
    grid_sizes = [str(size) for size in sorted(set(fit["cv"]["candidate"].value_counts()))]
    yield (
        f"Of {_listed(grid_sizes, 'or')} values of λ we chose {_RULES[settings.rule]} negative log-likelihood "
        f"of pooled out-of-fold predictors in {settings.n_folds}-fold cross-validation, stratified by event"
        f"{', with screening repeated in each fold' * ('dad' in settings.screen)}."
    )
    kept = [
        f"α = {row.l1_ratio:g}, λ = {row.lam:.3g}, {row.n_screened:,} genes and {_LAPLACIANS[row.laplacian]} as L"
        for row in candidates[candidates["kept"]].itertuples()
    ]
    margin = settings.defaults.averaging_margin
    if len(kept) > 1:
        yield (
            f"Of {len(candidates)} candidate models, we averaged the coefficients of the {len(kept)} whose loss lay "
            f"within {margin:g} standard errors of the best ({'; '.join(kept)})."
        )
    else:
        yield f"The {'model' if len(candidates) == 1 else f'best of {len(candidates)} candidate models'} had {kept[0]}."
    cut = "median" if settings.cutoff_quantile == 0.5 else f"{settings.cutoff_quantile:g} quantile"
    yield (
        f"The score had {counted(fit['n_selected'], 'gene')}, and risk groups were divided at its {cut} in the "
        "training patients."
    )
    yield (
        f"For predicted survival, the intercept, the scale and a slope (kept between {SLOPE_BOUNDS[0]:g} and "
        f"{SLOPE_BOUNDS[1]:g}) were re-estimated from the out-of-fold scores."
    )
    if n_left_out := fit["n_samples"] - len(fit["out_of_fold"]):
        yield (
            "Covariate levels without events in at least two folds did not count in tuning and calibration "
            f"({counted(n_left_out, 'patient')})."
        )
    if fit["n_selected"]:
        yield (
            f"A gene's own q-value compared its univariate score statistic with those of all genes in {N_PERMUTATIONS} "
            "permutations of the expression profiles, with Benjamini-Hochberg adjustment."
        )


def _validation(stored: Results) -> Iterator[str]:
    tests, validation = test_results(stored), stored.get("validation")
    if not tests and not validation:
        yield "Predictive performance was not assessed."
        return
    for test in tests:
        shared = test["n_shared_patients"]
        caveat = f"; {shared:,} of them matched a training patient, so this is not an independent test"
        yield (
            f"The fixed model and cut-off were applied to {counted(test['n_samples'], 'patient')} "
            f"({counted(test['n_events'], 'event')}) of {one_line(test['name'], 80)}, with genes "
            f"{_SCALINGS[test['scaling']]}{caveat * bool(shared)}."
        )
    if validation:
        yield (
            f"In {validation['n_folds']}-fold nested cross-validation, all steps from standardisation to the cut-off "
            "were repeated in each outer fold, and concordance was computed within folds."
        )
        if rivals := [rival for name, rival in _RIVALS.items() if name in set(validation["comparisons"]["variant"])]:
            yield f"On the same folds we made paired comparisons with {_listed(rivals)}."
    yield (
        f"Discrimination was measured by Harrell's C-index, with 95% percentile intervals from {N_BOOTSTRAP:,} "
        "bootstrap samples of patients; risk groups were compared by Cox's hazard ratio and the log-rank test."
    )
    if validation:
        yield (
            "Because each patient both trains and tests in cross-validation, its intervals and log-rank test assume "
            f"{CROSS_VALIDATION_VARIANCE:g} times the nominal variance."
        )


def _stability(stored: Results) -> Iterator[str]:
    if not (stability := stored.get("stability")) or "evidence" in stability:
        return
    yield (
        f"A gene's stability was the share of {stability['n_half_samples']} half-samples, each screened afresh, in "
        "which its coefficient had its commoner sign; ties were broken by the coefficient's variation."
    )
    yield (
        f"Half-samples were refitted at {_listed([_strictness(level) for level in PENALTY_LEVELS], 'and at')}, and "
        f"all was repeated on {stability['n_permutations']} permutations of the expression profiles."
    )
    yield (
        f"Provided that the genes as a whole were steadier than in the permuted data at p ≤ {SIGNIFICANCE:g} "
        f"(p = {stability['p_value']:.2g}), the core signature was the longest list of top-ranked genes of the score, "
        f"at either λ, with a stability of at least {LOWEST_THRESHOLD:g} and an estimated share of false genes of at "
        f"most {percent(stability['max_false_share'])}."
    )
    yield "That estimate does not count genes that are stable only through their neighbours in the network."
    size = f"had {counted(stability['n_core'], 'gene')}" if stability["n_core"] else "was empty"
    yield f"It {size}, and stabilities are given at the {stability['penalty_level']} λ."


def _strictness(level: str) -> str:
    share = PENALTY_LEVELS[level]
    return f"a {level} λ ({percent(share)} of the way to the largest λ, on a log scale)" if share else f"the {level} λ"


def _enrichment(stored: Results) -> Iterator[str]:
    if not (enrichment := stored.get("enrichment")):
        return
    is_connected = stored["network"]["name"] != "none"
    yield (
        f"Genes with a positive coefficient in the top {percent(enrichment['fraction'])} of the non-zero coefficients, "
        f"or a negative one in the bottom {percent(enrichment['fraction'])}"
        f"{', and with a screened neighbour in the network' * is_connected} "
        f"({enrichment['n_protective']:,} protective, {enrichment['n_risk']:,} risk), "
        "were tested together and apart for over-representation in "
        f"{counted(enrichment['n_tested_sets'], enrichment['gene_sets'] + ' gene set')} of {enrichment['min_size']:,} "
        f"to {enrichment['max_size']:,} genes, against the {enrichment['n_background']:,} "
        f"{'connected ' * is_connected}screened genes (hypergeometric test with Benjamini-Hochberg adjustment)."
    )
    if enrichment["n_permutations"]:
        yield (
            "A pathway was called significant only if both this p-value and a family-wise p-value from "
            f"{enrichment['n_permutations']:,} refits on permuted data were at most {SIGNIFICANCE:g}."
        )
    else:
        yield "No permutation test was run, so no pathway was called significant."
