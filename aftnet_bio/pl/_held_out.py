"""Choosing the held-out patients that a figure shows."""

from collections.abc import Mapping
from typing import Any

from anndata import AnnData

from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import held_out_of, test_results
from aftnet_bio._validation.across_cohorts import is_new_evidence
from data_adapters import InputError


def held_out(
    adata: AnnData, key: str, cohort: str | None, *tables: str, panel: bool = False, remedy: str = ""
) -> tuple[str, Mapping[str, Any]]:
    """The named results, or else the first that have one of the tables."""
    results = held_out_of(adata, key, panel=panel)
    if not results:
        raise InputError("This plot needs held-out patients. Run aft.tl.validate or aft.tl.evaluate first.")
    measured = [name for name, result in results.items() if any(table in result for table in tables)]
    name = (measured or list(results))[0] if cohort is None else cohort
    if name not in results:
        raise InputError(f"There are no held-out results named {name!r}. Choose from {list(results)}.")
    if name not in measured:
        remarks = [text for kind in ("notes", "warnings") for text in results[name].get(kind, ())]
        reasons = [text for text in remarks if "withheld" in text]
        raise InputError(" ".join([f"This was not measured in {name}.", *reasons, remedy]).strip())
    return name, results[name]


def independent_tests(stored: Results, section: str) -> list[str]:
    """The test cohorts that can confirm a gene or a pathway: they repeated its test, in patients who are new."""
    return [str(each["name"]) for each in test_results(stored) if section in each and is_new_evidence(each)]
