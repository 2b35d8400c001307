"""The given scores of an evaluation."""

from typing import Any, cast

import pandas as pd

from aftnet_bio._model.json_format import from_json
from aftnet_bio._results.schema import Evaluation, ScoreRecord
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import test_results
from aftnet_bio._validation.across_cohorts import counts_in_summary, pooled_performance


def given_scores(stored: Evaluation) -> list[ScoreRecord]:
    """The one that was evaluated, and then those that stand beside it. A fit has none."""
    return cast(list[ScoreRecord], in_order(stored.get("scores", {})))


def genes_of(score: ScoreRecord) -> pd.DataFrame:
    return score["genes"].set_axis(list(score["headings"]), axis=1).reset_index(drop=True)


def factors_within(score: ScoreRecord) -> list[str]:
    """The clinical factors that are part of the score."""
    return [each.name for each in from_json(score["model"], score["name"]).score.covariates] if "model" in score else []


def pooled_others(stored: Evaluation) -> dict[str, dict[str, Any]]:
    """For each score that stands beside the first, its own summary over the independent cohorts."""
    counting = {each["name"] for each in test_results(stored) if counts_in_summary(each)}
    sets = in_order(stored["comparison"]["sets"]) if "comparison" in stored else []
    rows = [row for each in sets if each["name"] in counting for row in each["table"].to_dict("records")]
    pooled = {
        other["name"]: pooled_performance([row for row in rows if row["signature"] == other["name"]])
        for other in given_scores(stored)[1:]
    }
    return {name: summary for name, summary in pooled.items() if summary["n_cohorts"]}
