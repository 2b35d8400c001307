"""Which genes were found, and whether they held."""

import pandas as pd
from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._report.findings.adjusted import adjusted_sentences, all_have_the_covariates
from aftnet_bio._report.findings.prediction import deciding, genes_predict, is_tainted, measurements
from aftnet_bio._report.findings.statement import Finding, Named, is_refuted, places, tally
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import counted, percent
from aftnet_bio.pl._held_out import independent_tests

N_NAMED = 10
_NO_GENE = "No gene was selected."
_RATE = f"false discovery rate {percent(SIGNIFICANCE)}"


def gene_finding(adata: AnnData, key: str) -> Finding:
    """The genes to follow up. The ranking always has a top, so only those that the first sentence counts are named.

    If it counts none, candidates are named, provided that something else speaks for them.
    """
    stored = slots.results(adata, key)
    if is_tainted(stored):
        return Finding(
            "withheld", "No gene is named: the genes appear to have been chosen with these patients' survival."
        )
    table, tests = get.genes(adata, key=key), independent_tests(stored, "genes")
    significant, has_core = table[table["q"] <= SIGNIFICANCE], "core" in table and table["core"].any()
    details = [_NO_GENE] * (not stored["fit"]["n_selected"])
    if len(significant):
        verb = "is" if len(significant) == 1 else "are"
        adjusted = " after adjusting for the covariates" * all_have_the_covariates(stored)
        lead = f"{counted(len(significant), 'gene')} {verb} associated with survival{adjusted} ({_RATE})."
    else:
        lead = f"No single gene is significantly associated with survival ({_RATE})."
    details += ["The genes were chosen with the training patients' survival, which inflates that number."] * (
        len(stored["leaks"]) > 0
    )
    if len(significant):
        top = significant.head(N_NAMED)
    elif genes_predict(stored) and len(top := table[table["p_value"] <= SIGNIFICANCE].head(N_NAMED)):
        details.append(
            f"The score predicts all the same, so its best candidates are named: they follow it closely, and have "
            f"p ≤ {SIGNIFICANCE:g} before any correction for the number of genes."
        )
    elif has_core:
        top = table[table["core"]].head(N_NAMED)
        details.append(f"The best candidates are named, of {int(table['core'].sum()):,} that pass a looser test.")
        details += _through_neighbours(stored)
    else:
        return Finding("none", lead, details + adjusted_sentences(stored, table, table.head(0), "gene", tests))
    named = named_rows(top, top["gene"].tolist(), tests)
    if not genes_predict(stored):
        if is_refuted(named):
            return unconfirmed(counted(len(significant) or int(table["core"].sum()), "gene"), tests)
        details += doubt(stored)
    if len(significant) > len(top):
        details.append(f"The {len(top)} of them that are most likely to hold elsewhere are named.")
    details += tally(named, tests, "gene", agreement(top, stored))
    details += adjusted_sentences(stored, table, top, "gene", tests)
    return Finding("found", lead, details, named, is_found=True)


def unconfirmed(passed: str, tests: list[str]) -> Finding:
    return Finding(
        "unconfirmed",
        f"None is confirmed: {passed} passed in training, but the best did not hold in {places(tests, 'or')}.",
    )


def doubt(stored: Results) -> list[str]:
    """For what passed its own test in training, although held-out patients did not bear out the genes."""
    return ["Held-out patients do not support the score's genes, so treat this as a hypothesis."] * bool(
        deciding(measurements(stored))
    )


def named_rows(table: pd.DataFrame, names: list[str], tests: list[str]) -> list[Named]:
    held = table[[f"held_in_{test}" for test in tests]].to_numpy().tolist()
    q = table["q" if "q" in table else "adjusted_p_value"]
    adjusted = table.get("adjusted_hazard_ratio", [None] * len(table))
    rows = zip(names, table["direction"], held, table["hazard_ratio"], q, adjusted, strict=True)
    return [Named(*each) for each in rows]


def agreement(table: pd.DataFrame, stored: Results) -> list[str]:
    """A clause for `tally`."""
    if "cohorts" not in stored:
        return []
    shared = table[table["n_cohorts"] > 1]
    n_agreeing, n_single = int((shared["n_same_direction"] == shared["n_cohorts"]).sum()), len(table) - len(shared)
    single = f" ({n_single} measured in only one)" * bool(n_single)
    return [f"{n_agreeing or 'none'} had one direction in all training cohorts{single}"]


def _through_neighbours(stored: Results) -> list[str]:
    sentence = "Each counts together with its network neighbours, so many may have no effect of their own: check q."
    return [sentence] * (stored["stability"].get("evidence") == "network")


def core_sentence(stored: Results) -> str:
    if "stability" not in stored:
        return "The core signature was not sought."
    stability = stored["stability"]
    by_votes = "evidence" not in stability
    if stability["n_core"]:
        rule = "are more stable than in permuted data" if by_votes else "pass a looser test"
        with_network = "".join(f" {sentence}" for sentence in _through_neighbours(stored))
        return (
            f"The core signature has {counted(stability['n_core'], 'gene')}: those of the score that {rule}. Chance "
            f"alone would explain about {max(stability['false_share'], 0.01):.0%} of them.{with_network}"
        )
    if stability["p_value"] <= SIGNIFICANCE:
        return (
            "The core signature is empty: the genes as a whole stand out from permuted data, but no list of them "
            f"keeps the false discovery rate within {stability['max_false_share']:.0%}."
        )
    return "The core signature is empty: the genes do not stand out from permuted data."
