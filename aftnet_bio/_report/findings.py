"""The findings of a run in plain sentences, for the terminal and the top of the report."""

from collections.abc import Sequence

from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import all_warnings, held_out_results, significant_terms
from aftnet_bio._wording import counted

OWN_EVIDENCE_Q = 0.1
NOT_MEASURED = "Performance was not measured: there is no test cohort, and nested cross-validation was skipped."


def core_sentence(adata: AnnData, key: str) -> str:
    stored = slots.results(adata, key)
    if not stored["fit"]["n_selected"]:
        return "No gene was selected."
    if "stability" not in stored:
        return "The stability of the selected genes was not tested, so many of them may be noise."
    stability = stored["stability"]
    if not stability["n_core"] and stability["p_value"] <= SIGNIFICANCE:
        return (
            "The core signature is empty: the genes as a whole are more stable than in permuted data, but no list of "
            f"them keeps the share of false ones within {stability['max_false_share']:.0%}."
        )
    if not stability["n_core"]:
        return "No gene is more stable across half-samples than permuted data explain, so the core signature is empty."
    core = get.coefficients(adata, key=key).query("core")
    sentence = (
        f"The core signature has {counted(len(core), 'gene')}: {_some(core['gene'].tolist(), 8, ', ')}. "
        f"Chance alone would explain about {max(stability['false_share'], 0.01):.0%} of them."
    )
    n_own = int((core["marginal_q"] <= OWN_EVIDENCE_Q).sum())
    if n_own == len(core):
        return f"{sentence} Each is also associated with survival by itself (q ≤ {OWN_EVIDENCE_Q:g})."
    others = "their neighbours in the network" if stored["network"]["n_edges"] else "correlated genes"
    return (
        f"{sentence} Those associated with survival by themselves (q ≤ {OWN_EVIDENCE_Q:g}) number {n_own:,}; "
        f"the rest may owe their place to {others}."
    )


def pathway_sentence(stored: Results) -> str:
    if "enrichment" not in stored:
        return "Pathways were not tested."
    enrichment = stored["enrichment"]
    if enrichment["table"].empty:
        n_tested = enrichment["n_protective"] + enrichment["n_risk"]
        if not n_tested:
            return "No pathway could be tested: no connected gene lies at either end of the signature."
        return (
            f"No pathway of a testable size holds any of the {counted(n_tested, 'gene')} at the ends of the signature."
        )
    if terms := significant_terms(stored):
        return f"{counted(len(terms), 'pathway')} stood out from permuted data: {_some(terms, 3, '; ')}."
    n_nominal = enrichment["table"].query(f"adjusted_p_value <= {SIGNIFICANCE}")["term"].nunique()
    if not n_nominal:
        return "No pathway is enriched."
    if not enrichment["n_permutations"]:
        return (
            f"{counted(n_nominal, 'pathway')} passed the hypergeometric test. Noise often does too, and the "
            "permutation test that would tell was skipped."
        )
    return (
        f"No pathway is significant. {counted(n_nominal, 'pathway')} passed the hypergeometric test, but permuted data "
        "gave p-values as small."
    )


def describe_results(adata: AnnData, *, key: str = slots.KEY) -> str:
    """Say what an analysis found, in the sentences with which `aftnet run` ends.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`, and any of the later steps.
    key
        The `key_added` of `tl.fit`.
    """
    stored = slots.results(adata, key)
    fit = stored["fit"]
    lines = [
        f"{slots.cohort_fact(adata, 'name', 'cohort')}: {fit['n_samples']:,} patients, {fit['n_events']:,} events; "
        f"{counted(fit['n_selected'], 'gene')} in the score."
    ]
    held_out = held_out_results(stored)
    lines += [f"In {name}: {result['verdict_text']}" for name, result in held_out.items()] or [NOT_MEASURED]
    validation = stored.get("validation", {})
    lines += [validation[name] for name in ("network_text", "genes_text") if name in validation]
    lines += [core_sentence(adata, key), pathway_sentence(stored)]
    if warnings := all_warnings(adata, key):
        lines.append(f"The report lists {counted(len(warnings), 'warning')}.")
    return "\n".join(lines)


def _some(names: Sequence[str], most: int, separator: str) -> str:
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
