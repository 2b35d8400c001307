"""Which pathways were found, and whether they held."""

from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._report.findings.adjusted import adjusted_sentences
from aftnet_bio._report.findings.genes import agreement, doubt, named_rows, unconfirmed
from aftnet_bio._report.findings.prediction import genes_predict, is_tainted
from aftnet_bio._report.findings.statement import Finding, Named, is_refuted, tally
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import significant_terms
from aftnet_bio._wording import counted, percent, some
from aftnet_bio.pl._drawing.enrichment import ranked_terms
from aftnet_bio.pl._held_out import independent_tests
from pathways._shared.gene_sets import readable_term

N_NAMED = 5


def pathway_finding(adata: AnnData, key: str) -> Finding:
    stored = slots.results(adata, key)
    if "activity" not in stored and "enrichment" not in stored:
        return Finding("not-tested", "Pathways were not tested.")
    if is_tainted(stored):
        return Finding("withheld", "No pathway is named, as the choice of genes would flatter its test.")
    activity, enriched = stored.get("activity"), significant_terms(stored) if "enrichment" in stored else []
    if activity and activity["n_themes"]:
        top, tests = get.themes(adata, key=key).head(N_NAMED), independent_tests(stored, "activity")
        named = named_rows(top, [readable_term(theme) for theme in top["theme"]], tests)
        lead = (
            f"The activity of {activity['n_significant']:,} of {counted(activity['n_tested_sets'], 'gene set')} is "
            f"associated with survival (false discovery rate {percent(SIGNIFICANCE)}), in "
            f"{counted(activity['n_themes'], 'theme')}."
        )
        if not genes_predict(stored) and is_refuted(named):
            return unconfirmed(counted(activity["n_significant"], "gene set"), tests)
        details = [] if genes_predict(stored) else doubt(stored)
        details += tally(named, tests, "theme", agreement(top, stored))
        details += adjusted_sentences(stored, activity["table"], top, "gene set", tests)
        if ordinary := [each.name for each, stands_out in zip(named, top["stands_out"], strict=True) if not stands_out]:
            details.append(f"Random sets of the same size do as well as: {some(ordinary, N_NAMED, '; ')}.")
        return Finding("found", lead, details, named, is_found=True)
    none_active = []
    if activity and not activity["n_tested_sets"]:
        none_active = ["No gene set had a testable number of measured genes."]
    elif activity:
        none_active = [
            f"No pathway's activity is significantly associated with survival, among "
            f"{counted(activity['n_tested_sets'], 'gene set')}."
        ]
    if not enriched:
        return Finding("none", none_active[0] if none_active else enrichment_sentence(stored))
    rows = ranked_terms(stored["enrichment"]).query("significant").head(N_NAMED).itertuples()
    named = [Named(readable_term(row.term), row.direction) for row in rows]
    return Finding("over-represented", enrichment_sentence(stored), none_active, named, is_found=True)


def enrichment_sentence(stored: Results) -> str:
    enrichment = stored["enrichment"]
    if enrichment["table"].empty:
        n_tested = enrichment["n_protective"] + enrichment["n_risk"]
        if not n_tested:
            return "No pathway could be tested for over-representation: no linked gene has a large weight."
        return f"No pathway of a testable size holds any of the {counted(n_tested, 'gene')} with the largest weights."
    among = "among the genes with the largest weights"
    if terms := significant_terms(stored):
        return f"{counted(len(terms), 'pathway')} {'is' if len(terms) == 1 else 'are'} over-represented {among}."
    n_nominal = enrichment["table"].query(f"adjusted_p_value <= {SIGNIFICANCE}")["term"].nunique()
    if not n_nominal:
        return f"No pathway is over-represented {among}."
    if not enrichment["n_permutations"]:
        return (
            f"{counted(n_nominal, 'pathway')} passed the hypergeometric test. Noise often does too, and the "
            "permutation test that would tell was skipped."
        )
    return (
        f"No pathway is significantly over-represented {among}: {n_nominal:,} passed the hypergeometric test, but not "
        "the further tests against chance."
    )
