import shutil
from collections import namedtuple
from contextlib import chdir

import anndata
import pytest

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, aftnet_without_report

PlainRun = namedtuple("PlainRun", ["folder", "result"])


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """The training cohort's folder, beside a test cohort, a network and gene sets."""
    root = tmp_path_factory.mktemp("inputs")
    cohorts.write(cohorts.cohort(seed=1, prefix="T"), root / "other")
    return cohorts.write(cohorts.cohort(), root / "study")


@pytest.fixture(scope="session")
def _finished(inputs, tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "out"
    options = ["--test", inputs.parent / "other", "--covariates", "age,stage", "--seed", 4]
    aftnet("run", inputs, *cohorts.knowledge(inputs), *options, "--out", out)
    return out


@pytest.fixture
def finished(_finished, tmp_path):
    """A copy of a complete run's folder."""
    return shutil.copytree(_finished, tmp_path / "finished")


@pytest.fixture(scope="session")
def _finished_cohort(_finished):
    return anndata.read_h5ad(_finished / "cohort.h5ad")


@pytest.fixture
def finished_cohort(_finished_cohort):
    """The cohort.h5ad of `finished`, as anndata reads it."""
    return _finished_cohort.copy()


@pytest.fixture(scope="session")
def plain(inputs, tmp_path_factory):
    """The folder and the result of `quick` without options. They are shared, so only read them."""
    out = tmp_path_factory.mktemp("plain") / "out"
    return PlainRun(out, aftnet_without_report("run", inputs, *cohorts.knowledge(inputs), "--quick", "--out", out))


@pytest.fixture
def quick(inputs, without_figures):
    def run(out, *options, source=inputs, exit_code=0):
        words = ["run", source, *cohorts.knowledge(inputs), "--quick", "--out", out, *options]
        return aftnet(*words, exit_code=exit_code)

    return run


@pytest.fixture(scope="session")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("studies")
    for part, column in zip([*studies.three(), studies.external()], ("days", "months", "time", "months"), strict=True):
        cohorts.write(part, root / aft.get.facts(part)["name"], f"os_{column}")
    rows = studies.TRUE_SIGNATURE.items()
    (root / "weights.tsv").write_text("gene\tweight\n" + "".join(f"{gene}\t{sign}\n" for gene, sign in rows))
    (root / "ratios.csv").write_text("gene,HR\n" + "".join(f"{gene},{2.0**sign}\n" for gene, sign in rows))
    ways = {1: "risk", -1: "protective"}
    (root / "ways.tsv").write_text("gene\tdirection\n" + "".join(f"{gene}\t{ways[sign]}\n" for gene, sign in rows))
    (root / "more.gmt").write_text("\t".join(["module 0", "", *cohorts.genes()[30:45]]) + "\n")
    return root


@pytest.fixture(scope="session")
def full(root):
    """A whole run, typed with relative paths."""
    words = """run A --train B --train-name Berlin --train C/expression.tsv --train-clinical C/clinical.tsv
        --train-time-unit years --test T --network network.tsv --gene-sets sets.gmt,more.gmt --covariates age
        --adjust stage --panel 8 --compare weights.tsv --compare ratios.csv --compare ways.tsv --horizons 12,30.5
        --pathway-permutations 19 --seed 3 --jobs 2 --out full"""
    with chdir(root):
        aftnet_without_report(*words.split())
    return root / "full"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo") / "out"
    aftnet_without_report("demo", "--quick", "--out", out)
    return out
