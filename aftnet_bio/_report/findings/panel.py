"""What the panel achieves, and whether it beats the obvious."""

import numpy as np

from aftnet_bio._discovery.comparison import RANDOM_LISTS, is_well_measured
from aftnet_bio._discovery.proliferation import CLASSIC, PROLIFERATION, fair_rows
from aftnet_bio._report.findings.genes import named_rows
from aftnet_bio._report.findings.prediction import deciding, genes_predict, measurements, trusted_results
from aftnet_bio._report.findings.statement import Finding, Named, place, places, where
from aftnet_bio._results.evidence import with_tests
from aftnet_bio._results.schema import Results
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import LEFT_OUT, NESTED_CV
from aftnet_bio._validation.assessment import PANEL
from aftnet_bio._validation.verdicts import GOOD, UNTRUSTED
from aftnet_bio._wording import counted, listed, one_line, some
from aftnet_bio.pl._held_out import independent_tests


def panel_finding(stored: Results) -> Finding:
    if "panel" not in stored:
        return Finding("not-chosen", "No panel was chosen.")
    if not stored["panel"]["n_genes"]:
        return Finding("no-gene", "There is no panel, as the score has no gene.")
    size, rows = counted(stored["panel"]["n_genes"], "gene"), deciding(measurements(stored, panel=True))
    if not rows:
        return Finding("not-tested", f"A panel of {size} was chosen, but no independent patients have tested it.")
    if not any(row.verdict in GOOD for row in rows):
        return Finding(
            "unproven",
            f"No panel can be recommended: the {size} chosen did not clearly beat chance in held-out patients.",
        )
    if not genes_predict(stored):
        reason = "to add to the clinical covariates" if len(stored["fit"]["covariates"]) else "to carry information"
        return Finding("genes-unproven", f"No panel can be recommended: the genes as a whole are not shown {reason}.")
    whole = {row.name: row.c_index[0] for row in measurements(stored)}
    figures = [
        f"{row.c_index[0]:.2f} in {place(row.name)} (whole score {whole.get(row.name, np.nan):.2f}"
        f"{'; not clearly above chance' * (row.verdict not in GOOD)})"
        for row in rows
    ]
    with_covariates = ", with the covariates," * bool(len(stored["fit"]["covariates"]))
    lead = f"A panel of {size}{with_covariates} reaches a C-index of {listed(figures)}."
    details = _assay_sentences(stored, [row.name for row in rows]) + comparison_sentences(stored)
    named = _named(stored)
    return Finding("predicts", lead, details + _opposed_sentences(named), named, is_found=True)


def _opposed_sentences(named: list[Named]) -> list[str]:
    opposed = [
        one_line(each.name, 40)
        for each in named
        if np.log(each.hazard_ratio or 1) * (1 if each.direction == "risk" else -1) < 0
    ]
    sentence = f"For {some(opposed, 5)}, the weight opposes the gene's own hazard ratio: it corrects for other genes."
    return [sentence] * bool(opposed)


def _named(stored: Results) -> list[Named]:
    """A gene held if it did so in the direction of its weight."""
    weights = stored["panel"]["table"].set_index("gene")["weight"]
    genes = stored["genes"].reset_index(drop=True)
    genes["direction"] = np.where(genes["gene"].astype(object).map(weights) > 0, "risk", "protective")
    table = with_tests(genes, stored, "genes").set_index("gene").reindex(weights.index)
    return named_rows(table, weights.index.tolist(), independent_tests(stored, "genes"))


def _assay_sentences(stored: Results, measured_in: list[str]) -> list[str]:
    if "n_assay_genes" not in stored["panel"]:
        return []
    condition = ", which is fair only if these patients' survival had no part in that list" * (
        not {NESTED_CV, LEFT_OUT}.isdisjoint(measured_in)
    )
    shared = counted(stored["panel"]["n_assay_genes"], "gene")
    return [f"It was chosen among the {shared} that both your assay and the training data have{condition}."]


def comparison_sentences(stored: Results) -> list[str]:
    trusted = trusted_results(stored)
    sets = [
        each
        for each in in_order(stored["comparison"]["sets"] if "comparison" in stored else {})
        if each["name"] in trusted and trusted[each["name"]]["controls"][PANEL]["verdict"] not in UNTRUSTED
    ]
    if not sets:
        return []
    shown = {each["name"]: each["beats_random"] for each in sets if not np.isnan(each["random_p_value"])}
    sentences = [
        where(
            shown, "The panel beats random gene lists", "The panel is not shown to beat random gene lists of its size"
        )
        if shown
        else "There are too few genes to compare the panel with random lists."
    ]
    by_signature: dict[str, dict] = {}
    for each in sets:
        for row in each["table"].itertuples():
            by_signature.setdefault(row.signature, {})[each["name"]] = row
    if fair := {each["name"]: both for each in sets if (both := fair_rows(each["table"]))}:
        shown = {name: all(row["panel_hazard_ratio_lower"] > 1 for row in both) for name, both in fair.items()}
        sentences.append(
            where(shown, "Adjusted for proliferation, it remains prognostic", "It is not shown to add to proliferation")
        )
    elif by_signature.keys() & {PROLIFERATION, CLASSIC}:
        sentences.append("Too few genes of proliferation were measured for a fair comparison.")
    for signature, compared in by_signature.items():
        if signature in (RANDOM_LISTS, PROLIFERATION, CLASSIC):
            continue
        other = f"“{one_line(signature, 40)}”"
        rows = {name: row for name, row in compared.items() if is_well_measured(signature, row.n_measured, row.n_genes)}
        if not rows:
            sentences.append(f"Too few genes of {other} were measured for a fair comparison.")
        elif any(row.c_index_upper < 0.5 for row in rows.values()):
            sentences.append(f"The signature {other} ranks patients worse than chance, so check its signs.")
        else:
            shown = {name: row.difference_lower > 0 for name, row in rows.items()}
            sentences.append(where(shown, f"It beats {other}", f"It is not shown to beat {other}"))
            if worse := [name for name, row in rows.items() if row.difference_upper < 0]:
                sentences.append(f"That signature is better in {places(worse)}.")
    return sentences
