"""Where the report answers each item of REMARK (McShane et al. 2005), and what only the author can supply."""

from dataclasses import dataclass

from aftnet_bio._report.findings.prediction import main_results
from aftnet_bio._results.schema import Results


@dataclass(frozen=True)
class Item:
    """`section` is the id of the section that answers it, or empty."""

    asks: str
    section: str = ""
    left: str = ""


def checklist(stored: Results) -> list[Item]:
    """The twenty items, in their order. A step that was not run answers nothing."""
    results = main_results(stored).values()
    held_out = "performance" if results else ""
    validate = "" if results else "Test the score in held-out patients."
    clinical = "clinical" if any("clinical" in result for result in results) else ""
    name_factors = "" if clinical else "Name the standard prognostic factors, and test in held-out patients."
    treated = "treatment" * any("treatment" in result for result in results)
    return [
        Item("The marker, the aims and the hypotheses", left="State what was planned before the data were seen."),
        Item("Who the patients were, and who could enter", "cohorts", "Give the disease, the source and the criteria."),
        Item("Their treatment, and how it was chosen", treated, "Say how it was chosen." if treated else "All of it."),
        Item("The specimens and their storage", left="All of it."),
        Item("The assay, its quality control and blinding", "cohorts", "Describe the laboratory's part."),
        Item("How cases were selected, when, and their follow-up", left="All of it."),
        Item("The definition of each endpoint", "cohorts", "Define the event and the start of follow-up."),
        Item("Every candidate variable", "methods", "Name any that were tried in other runs."),
        Item("The reason for the sample size", left="All of it."),
        Item("The statistical methods, with missing data", "methods"),
        Item("How marker values and cut-offs were handled", "methods"),
        Item("The flow of patients, with numbers and events", "cohorts"),
        Item(
            "The patients' characteristics and missing values", "patients", "Confirm that age, sex and stage are there."
        ),
        Item("How the marker relates to standard factors", "patients"),
        Item("The marker's univariable effect, with survival curves", held_out, validate),
        Item("Its effect in the multivariable model, with intervals", clinical, name_factors),
        Item("Its effect beside all standard factors", clinical, name_factors or "Confirm that none is missing."),
        Item("Checks of assumptions, and validation", "checks", validate),
        Item("The interpretation, with the study's limits", "answer", "Relate it to the aims and to other studies."),
        Item("What it means for research and for the clinic", left="All of it."),
    ]
