"""A cohort gives the same AnnData in whatever form it is kept."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from data_adapters import read
from tests.data_adapters.samples import GENES

IDS = ["P-{:02}", "{}", "10{:02}", "00{}", "TCGA-A3-33{:02}-01A", "Zürich {}"]
STATUSES = [(0, 1), (False, True), ("Alive", "Dead"), ("0:LIVING", "1:DECEASED")]
LEVELS = [["I", "II", "III"], ["+", "-"], ["São Paulo", "Łódź", 'a, "b"'], [1.0, 2.0], [False, True]]


def cohort(seed):
    """Samples by genes, and their clinical table. The seeds go round the kinds of ids, scales and statuses."""
    rng, n = np.random.default_rng(seed), 12 + seed

    def with_gaps(values):
        return pd.Series(values).mask(rng.random(n) < 0.15).to_numpy()

    ids = pd.Index([IDS[seed % len(IDS)].format(number) for number in rng.permutation(n) + 1], name="sample")
    logs = rng.normal(7, 2, (n, len(GENES) + 2))
    values = [logs.round(3), (2**logs).round(5), rng.poisson(2**logs), (logs - 7).round(2)][seed % 4]
    expression = pd.DataFrame(values, ids, [*GENES, "HER2", "SEPT9"]).mask(rng.random(logs.shape) < seed % 2 / 20)
    columns = {
        "os_months": with_gaps(rng.uniform(0.5, 120, n).round(seed % 4)),
        "os_status": np.array(STATUSES[seed // 3 % len(STATUSES)])[np.arange(n) % 2],
        "age": with_gaps(rng.integers(30, 90, n)),
        "size, cm": rng.uniform(1, 9, n).round(3),
        "group": with_gaps(rng.choice(np.array(LEVELS[seed % len(LEVELS)], dtype=object), n)),
    }
    return expression, pd.DataFrame(columns, ids).infer_objects()


def saved(table, path):
    writers = {".tsv": lambda: table.to_csv(path, sep="\t"), ".xlsx": lambda: table.to_excel(path)}
    writers.get(path.suffix, lambda: table.to_parquet(path))()
    return path


@pytest.mark.parametrize("seed", range(12))
def test_dataframe_tsv_excel_parquet_and_h5ad_agree(tmp_path, seed):
    expression, clinical = cohort(seed)
    turned = expression.T.rename_axis(index="gene", columns=None)
    tables = [[turned, clinical], [expression, clinical[::-1]], [clinical.join(expression)]][seed % 3]
    forms = {"DataFrame": tables}
    for ending in ("tsv", "xlsx", "parquet"):
        forms[ending] = [saved(table, tmp_path / f"{number}.{ending}") for number, table in enumerate(tables)]
    obs = clinical.astype({"group": "boolean"}) if clinical["group"].isin([False]).any() else clinical
    AnnData(expression, obs=obs).write_h5ad(tmp_path / "cohort.h5ad")
    forms["h5ad"] = [tmp_path / "cohort.h5ad"]
    first, *others = (read(source, clinical=next(iter(rest), None)) for source, *rest in forms.values())

    followed = clinical.dropna(subset="os_months")
    assert first.obs["time"].to_dict() == followed["os_months"].to_dict()
    assert first.obs["event"].tolist() == (clinical.index.get_indexer(followed.index) % 2 == 1).tolist()
    assert first.obs["group"].isna().tolist() == followed["group"].isna().tolist()
    assert first.var_names.tolist() == [*GENES, "SEPTIN9"]
    for form, other in zip(list(forms)[1:], others, strict=True):
        np.testing.assert_allclose(other.X, first.X, rtol=1e-12, err_msg=form)
        # Only an .h5ad can declare a level that no usable patient has.
        pd.testing.assert_frame_equal(other[:].obs, first.obs, obj=form)
        pd.testing.assert_frame_equal(other.var, first.var, obj=form)
        for fact in ("scale", "transform", "endpoint", "time_unit"):
            assert other.uns["cohort"][fact] == first.uns["cohort"][fact], form
