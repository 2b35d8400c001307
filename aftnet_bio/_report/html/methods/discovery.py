"""The methods behind the genes, the pathways and the panel."""

from collections.abc import Iterator

from aftnet_bio._discovery.activity import N_RANDOM_SETS, THEME_CORRELATION, THEME_OVERLAP
from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._discovery.panel import POOL_SIZES
from aftnet_bio._fitting.study import MIN_EVENTS
from aftnet_bio._report.findings.adjusted import adjusted_key
from aftnet_bio._report.findings.trust import trusting_cohorts
from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import test_results
from aftnet_bio._wording import counted, listed, percent

# Of a stored core signature that was chosen by votes.
LOWEST_THRESHOLD, PENALTY_LEVELS = 0.8, {"strict": 0.5, "tuned": 0.0}
_N_PERMUTATIONS_OF_FORMAT_1 = 200


def discovery_sentences(stored: Results) -> dict[str, list[str]]:
    return {
        "genes": [*_genes(stored), *_core(stored), *_core_by_votes(stored)],
        "activity": list(_activity(stored)),
        "enrichment": list(_enrichment(stored)),
        "panel": list(_panel(stored)),
    }


def _genes(stored: Results) -> Iterator[str]:
    if stored["fit"]["n_selected"]:
        trusted = " times the fourth root of their trust" * bool(trusting_cohorts(stored))
        damping = f" plus {added}" if (added := stored["preset"].get("support_damping")) else ""
        yield f"Genes were ranked by their correlation with the score{trusted}."
        if stored["network"]["n_cohort_edges"]:
            yield (
                "To this was added the same figure of each network neighbour times its co-expression with the gene, "
                f"summed and divided by the number of neighbours{damping}."
            )
        if "cohorts" in stored:
            yield "That was averaged over the cohorts by their events, and discounted for a gene that some lacked."
    else:
        yield "Genes were ranked by their own association with survival."
    adjusted = ", adjusted for the model's covariates" * bool(len(stored["fit"]["covariates"]))
    yield (
        f"Each gene's hazard ratio per standard deviation came from a Cox model{adjusted}, and its q-value from a "
        "score test with a saddlepoint approximation and Benjamini-Hochberg adjustment."
    )
    if stored["format_version"] == 1 and stored["fit"]["n_selected"]:
        yield (
            "The marginal_q in coefficients.tsv instead compared a gene's score statistic with those of all genes in "
            f"{_N_PERMUTATIONS_OF_FORMAT_1} permutations of the expression profiles."
        )
    if adjusted:
        yield (
            "These tests used the patients with every covariate that their cohort recorded, unless those had under "
            f"{MIN_EVENTS} events."
        )
    if key := adjusted_key(stored):
        yield (
            "Genes and gene sets were also tested beside all the clinical factors, coded as for the score, in the "
            f"patients who had them. {key}"
        )
    if "cohorts" in stored:
        yield (
            "Over the training cohorts, hazard ratios were pooled by DerSimonian and Laird's random-effects method and "
            "score tests by Stouffer's."
        )
        if "random_effects_p_value" in stored["genes"]:
            yield "The q-value so tests whether there is an effect, and the interval is of its average size."
        else:  # the results of an earlier release
            yield (
                "Where the cohorts differed significantly, or the pooled interval included 1, the larger of the two "
                "p-values was used."
            )
    if any("genes" in result for result in test_results(stored)):
        yield (
            "A finding was said to hold in a test cohort if it had the same direction there, with a one-sided p-value "
            f"of at most {SIGNIFICANCE:g}."
        )


def _core(stored: Results) -> Iterator[str]:
    if not (stability := stored.get("stability")) or "evidence" not in stability:
        return
    evidence = "q-value"
    if stability["evidence"] == "network":
        evidence += ", alone or in a network-smoothed ridge model,"
    yield (
        f"The core signature ({counted(stability['n_core'], 'gene')}) held the score's genes whose {evidence} was at "
        f"most {stability['max_false_share']:g}, in the direction of their weight, provided that the genes as a "
        f"whole were associated with survival at p ≤ {SIGNIFICANCE:g} (by Simes' rule over the best gene and a global "
        f"test with {stability['n_permutations']:,} permutations; p = {stability['p_value']:.2g})."
    )


def _core_by_votes(stored: Results) -> Iterator[str]:
    if not (stability := stored.get("stability")) or "evidence" in stability:
        return
    yield (
        f"A gene's stability was the share of {stability['n_half_samples']} half-samples, each screened afresh, in "
        "which its coefficient had its commoner sign; ties were broken by the coefficient's variation."
    )
    yield (
        f"Half-samples were refitted at {listed([_strictness(level) for level in PENALTY_LEVELS], 'and at')}, and "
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


def _activity(stored: Results) -> Iterator[str]:
    if not (activity := stored.get("activity")):
        return
    shares = ", with an equal share of errors for each collection" * (activity["table"]["collection"].nunique() > 1)
    yield (
        f"The activity of {counted(activity['n_tested_sets'], 'gene set')} ({activity['gene_sets']}; "
        f"{activity['min_size']:,} to {activity['max_size']:,} measured genes) was the mean of their standardised "
        "genes less the mean of all genes, and was tested as single genes were, at a false discovery rate of "
        f"{percent(SIGNIFICANCE)}{shares}."
    )
    yield (
        "A set also had to pass by its plain mean or, unless the mean of all genes followed survival the other way, "
        "when measured against the mode of the genes' score statistics."
    )
    if activity["n_themes"]:
        yield (
            "A significant set joined the theme of a stronger one of the same direction if their activities correlated "
            f"at {THEME_CORRELATION:g} or more, or if they shared {percent(THEME_OVERLAP)} of the smaller set's genes; "
            f"each was also compared with {N_RANDOM_SETS} random sets of its size."
        )


def _enrichment(stored: Results) -> Iterator[str]:
    if not (enrichment := stored.get("enrichment")):
        return
    is_connected = stored["network"]["name"] != "none"
    yield (
        f"Genes with a positive weight in the top {percent(enrichment['fraction'])} of the score's non-zero weights, "
        f"or a negative one in the bottom {percent(enrichment['fraction'])}"
        f"{', and with a screened neighbour in the network' * is_connected} "
        f"({enrichment['n_protective']:,} protective, {enrichment['n_risk']:,} risk), "
        "were tested together and apart for over-representation in "
        f"{counted(enrichment['n_tested_sets'], enrichment['gene_sets'] + ' gene set')} of {enrichment['min_size']:,} "
        f"to {enrichment['max_size']:,} genes, against the {enrichment['n_background']:,} "
        f"{'connected ' * is_connected}screened genes (hypergeometric test with Benjamini-Hochberg adjustment)."
    )
    if enrichment["n_permutations"]:
        own = ", and if its own genes were associated with survival" * (
            "adjusted_survival_p_value" in enrichment["table"]
        )
        yield (
            "A pathway was called over-represented only if both this p-value and a family-wise p-value from "
            f"{enrichment['n_permutations']:,} refits on permuted data were at most {SIGNIFICANCE:g}{own}."
        )
    else:
        yield "No permutation test was run, so no pathway was called over-represented."


def _panel(stored: Results) -> Iterator[str]:
    if not (panel := stored.get("panel")) or not panel["n_genes"]:
        return
    yield (
        f"A panel of {counted(panel['n_genes'], 'gene')} was chosen by forward selection with a ridge penalty, to "
        "reproduce the out-of-fold gene score; each gene kept its sign, and those that most cohorts measured came "
        "first."
    )
    if "n_assay_genes" in panel:
        yield f"Only the {counted(panel['n_assay_genes'], 'gene')} that the assay can measure could enter it."
    if stored["preset"].get("panel_pool") == "largest":
        yield f"Its genes were drawn first from the {POOL_SIZES['largest']} with the largest weights in the score."
    yield "The panel kept the whole score's covariate weights and calibration, and had its own cut-off."
