"""What an evaluation found about a gene, a signature, a column or a stored model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aftnet_bio._discovery.comparison import RANDOM_LISTS, is_well_measured
from aftnet_bio._discovery.proliferation import fair_rows
from aftnet_bio._evaluation.given import CLAIMS, COLUMN, GENE, LIST
from aftnet_bio._report.findings.prediction import deciding, measurements, trusted_results
from aftnet_bio._report.findings.statement import Finding, place, places, where
from aftnet_bio._results.schema import Evaluation, ScoreRecord
from aftnet_bio._results.scores import factors_within, genes_of, given_scores
from aftnet_bio._results.slots import in_order
from aftnet_bio._validation.verdicts import EITHER, GOOD, SIZE_DIFFERS, direction_of, is_on_side, side_of
from aftnet_bio._wording import counted, listed, one_line, with_interval


def subject(score: ScoreRecord) -> str:
    """The score as it reads after "higher"."""
    name = one_line(score["name"], 60)
    return {GENE: f"{name} expression", LIST: f"mean expression of {name}", COLUMN: name}.get(
        score["kind"], f"risk by {name}"
    )


def prognosis_finding(stored: Evaluation) -> Finding:
    score, rows = given_scores(stored)[0], measurements(stored)
    name, usable = one_line(score["name"], 60), deciding(rows)
    if not usable:
        code = rows[0].verdict.replace(" ", "-")
        return Finding(code, f"No independent patients have tested {name}.", [rows[0].text])
    row, details = usable[0], []
    scope = place(row.name) if row.kind == "Test" else f"{counted(row.n_cohorts, 'cohort')} together"
    figures = (
        f"in {scope}, the hazard ratio is {with_interval(*row.hazard_ratio)} per standard deviation, and the C-index "
        f"{with_interval(*row.c_index)}"
    )
    higher = f"Higher {subject(score)} goes with"
    lead = {
        "prognostic": f"{higher} shorter survival",
        "predicts": f"{name} predicts survival",
        "weak": f"{name} predicts survival weakly",
        "protective": f"{higher} longer survival",
        "reversed": f"{higher} longer survival, against its own direction",
    }.get(row.verdict, f"{name} is not shown to be prognostic")
    if factors := [one_line(factor, 30) for factor in factors_within(score)]:
        details.append(
            f"The model includes {listed(factors)}, so these figures do not show that its genes predict. The figures "
            "beside clinical factors, random gene lists and proliferation are of its genes alone."
        )
    if any(each.get("has_extreme_values") for each in trusted_results(stored).values()):
        details.append("A few extreme values decide the hazard ratio, so go by the C-index.")
    elif row.verdict == "protective":
        details.append("It is protective, so its hazard ratio is under 1 and its C-index under 0.5.")
    if row.verdict == "unproven" and row.needs_its_text:
        details.append(row.text)
    details += [SIZE_DIFFERS] * (SIZE_DIFFERS in row.text)
    alone = [each for each in rows if each.kind == "Test" and each.name in trusted_results(stored)]
    if row.kind != "Test" or len(usable) > 1:
        shown = [each.name for each in alone if each.verdict == row.verdict]
        if row.verdict in GOOD:
            details.append(f"Cohort by cohort, the association is shown in {places(shown) if shown else 'none'}.")
        for verdict, word in (("prognostic", "shorter"), ("protective", "longer"), ("reversed", "longer")):
            if verdict != row.verdict and (other := [each.name for each in alone if each.verdict == verdict]):
                details.append(f"In {places(other)} alone, it goes with {word} survival.")
    return Finding(row.verdict, f"{lead}: {figures}.", details, is_found=row.verdict in GOOD)


def coverage_finding(stored: Evaluation) -> Finding | None:
    """Which of the score's genes the cohorts measured."""
    genes, sentences = genes_of(given_scores(stored)[0]), []
    if len(genes) < 2:
        return None
    for name in (each["name"] for each in in_order(stored["tests"])):
        if len(absent := genes[~genes[f"measured_in_{name}"]]):
            share = absent["share_of_weight"].sum()
            sentences.append(f"{place(name)} lacks {len(absent):,}, with {share:.0%} of the weight")
    if not sentences:
        return Finding("all-measured", f"All {len(genes):,} genes were measured in every cohort.")
    return Finding("partly-measured", f"Of the {len(genes):,} genes, {listed(sentences)}.")


def controls_finding(stored: Evaluation, *, is_prognostic: bool) -> Finding | None:
    """Whether it is better than random genes, than proliferation, and than the scores beside it."""
    trusted, (score, *others) = trusted_results(stored), given_scores(stored)
    sets = (
        [each for each in in_order(stored["comparison"]["sets"]) if each["name"] in trusted]
        if "comparison" in stored
        else []
    )
    rows: dict[str, dict[str, Any]] = {}
    for each in sets:
        for row in each["table"].to_dict("records"):
            rows.setdefault(row["signature"], {})[each["name"]] = row
    if not rows:
        return None
    sentences, beats = [], {each["name"]: each["beats_random"] for each in sets if not np.isnan(each["random_p_value"])}
    if beats:
        sentences.append(
            where(beats, "It beats random gene lists", "It is not shown to beat random gene lists of its size")
        )
    elif RANDOM_LISTS in rows:
        sentences.append("It has too many of the measured genes to be compared with random lists.")

    def remains(compared: Mapping[str, Any]) -> dict[str, bool]:
        return {at: is_on_side(row, "panel_hazard_ratio", direction_of(trusted[at])) for at, row in compared.items()}

    if fair := {each["name"]: both for each in sets if (both := fair_rows(each["table"]))}:
        yes, no = "Adjusted for proliferation, it remains prognostic", "It is not shown to add to proliferation"
        sentences.append(
            where({name: all(remains({name: row})[name] for row in both) for name, both in fair.items()}, yes, no)
        )
    for other in (each for each in others if each["name"] in rows):
        compared, named = rows[other["name"]], f"“{one_line(other['name'], 40)}”"
        both_directed = EITHER not in (CLAIMS[score["kind"]], CLAIMS[other["kind"]])
        metric = "difference" if both_directed else "difference_in_strength"
        sides = {name: side_of(row, metric, 0) for name, row in compared.items()}
        stronger = {name: side > 0 for name, side in sides.items()}
        sentences.append(
            where(stronger, f"It is stronger than {named}", f"It is not shown to be stronger than {named}")
        )
        if weaker := [name for name, side in sides.items() if side < 0]:
            sentences.append(f"That score is stronger in {places(weaker)}.")
        yes, no = f"Adjusted for {named}, it remains prognostic", f"It is not shown to add to {named}"
        sentences.append(where(remains(compared), yes, no))
        if poor := [at for at, row in compared.items() if not is_well_measured("", row["n_measured"], row["n_genes"])]:
            sentences.append(f"Most genes of {named} were not measured in {places(poor)}, which is unfair to it.")
    if not sentences:
        return None
    is_found = is_prognostic and any(beats.values())
    code = "beats-random" if is_found else "not-above-random" if beats else "compared"
    return Finding(code, sentences[0], sentences[1:], is_found=is_found)
