"""Every public function explains its parameters and has an example that runs. The methods cite their sources."""

import doctest
import inspect
import re
import zipfile

import pytest
from matplotlib import pyplot

import aftnet_bio as aft
import data_adapters
import pathways
from tests.bundled import cohorts_parsed_once  # noqa: F401
from tests.pathways.kgml import MDM2, TP53, pair

METHODS = (
    *(f"aftnet_bio.{name}" for name in ("AFTNet", "AFTNetCV", "aftnet_path", "pp.screen")),
    *(
        f"aftnet_bio.tl.{name}"
        for name in ("fit", "validate", "evaluate", "stability", "activity", "enrich", "compare")
    ),
    *("aftnet_bio.pl.decision_curve", "aftnet_bio.get.cohorts", "pathways.enrich", "pathways.laplacian"),
)


def public(module):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from public(member)
        elif not (inspect.isclass(member) and issubclass(member, Exception)):
            yield f"{module.__name__}.{name}", member


PUBLIC = dict(pair for package in (aft, data_adapters, pathways) for pair in public(package))
OF_ESTIMATORS = {
    f"aftnet_bio.{estimator.__name__}.{name}": getattr(estimator, name)
    for estimator in (aft.AFTNet, aft.AFTNetCV)
    for name in ("fit", "predict", "predict_time", "predict_survival", "score")
}


def section(member, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(member), re.S | re.M)
    return found[1] if found else ""


@pytest.mark.parametrize("name", PUBLIC | OF_ESTIMATORS)
def test_every_parameter_is_explained(name):
    member = (PUBLIC | OF_ESTIMATORS)[name]
    explained = ", ".join(re.findall(r"^(\w.*)\n +\S", section(member, "Parameters"), re.M))
    assert set(re.findall(r"\w+", explained)) == set(inspect.signature(member).parameters) - {"self"}


@pytest.mark.parametrize("name", METHODS)
def test_a_method_has_references(name):
    assert re.search(r"\(\d{4}\)", section(PUBLIC[name], "References"))


@pytest.mark.usefixtures("cohorts_parsed_once")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch, isolated_cache):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    (isolated_cache / "v1/kegg").mkdir(parents=True)
    with zipfile.ZipFile(isolated_cache / "v1/kegg/kgml_hsa.zip", "w") as made_up_kegg:
        made_up_kegg.writestr("hsa99001.xml", pair(TP53, MDM2, map_id="hsa99001", title="Cell cycle"))

    text, names = section(PUBLIC[name], "Examples"), {"aft": aft, "data_adapters": data_adapters, "pathways": pathways}
    assert f"{name.replace('aftnet_bio', 'aft')}(" in text
    example, complaints = doctest.DocTestParser().get_doctest(text, names, name, None, 0), []
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=complaints.append)
    assert attempted
    assert not failed, "".join(complaints)
