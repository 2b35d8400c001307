"""The condition on a verdict. No guard finds every way of choosing genes by survival, so the user must rule it out."""

from collections.abc import Mapping
from typing import Any

from aftnet_bio._results.slots import in_order
from aftnet_bio._wording import Notice, listed

CODE = "conditional-verdict"
# A smaller table was probably selected somehow.
WHOLE_TRANSCRIPTOME = 1000


def few_genes(n_genes: int) -> list[str]:
    return [f"the {n_genes:,} genes" if n_genes > 1 else "the gene"] * (n_genes < WHOLE_TRANSCRIPTOME)


def open_choices(stored: Mapping[str, Any]) -> list[str]:
    """What may have been chosen by these patients' survival, unless the user has declared that it was not."""
    if stored.get("chosen_elsewhere") or "choices" not in stored:
        return []
    tests = in_order(stored.get("tests", {}))
    trusted = [each for each in (*tests, stored.get("validation")) if each and each["verdict"] != "withheld"]
    choices = [*stored["choices"], *(choice for each in tests for choice in each.get("choices", ()))]
    return list(dict.fromkeys(map(str, choices))) if trusted else []


def condition(stored: Mapping[str, Any]) -> list[str]:
    """The sentence that follows a verdict."""
    choices = open_choices(stored)
    return [f"This holds only if these patients' survival had no part in choosing {listed(choices)}."] * bool(choices)


def condition_warnings(stored: Mapping[str, Any]) -> list[Notice]:
    if not (choices := open_choices(stored)):
        return []
    text = (
        f"Every verdict assumes that no patient's survival, in any of these cohorts, had a part in choosing "
        f"{listed(choices)}. If it had, even noise can seem to predict, and no check can rule that out. If it had "
        "not, declare so with --chosen-elsewhere (in Python, chosen_elsewhere=True)."
    )
    return [Notice(CODE, text)]
