"""The manual's `python` and `sh` blocks run offline. Those that need a network or the user's files have no language."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from aftnet_bio import __version__
from aftnet_bio._cli import main
from tests.bundled import cohorts_parsed_once  # noqa: F401
from tests.support import cohorts
from tests.support.cohorts import aftnet
from tests.support.sharing import small_pngs  # noqa: F401

pytestmark = pytest.mark.usefixtures("small_pngs")

ROOT = Path(__file__).parents[1]
PAGES = {page.relative_to(ROOT).as_posix(): page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])}


def examples(name):
    return re.findall(r"^```(python|sh)\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.usefixtures("cohorts_parsed_once")
@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    variables = {}
    for language, code in examples(name):
        if language == "python":
            exec(compile(code, name, "exec"), variables)
        else:
            for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
                assert program == "aftnet"
                aftnet(*words)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = PAGES[name]
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", [name for name in PAGES if name != "docs/benchmarks.md"])
def test_every_flag_exists(name):
    flags = {flag for command in main.commands.values() for option in command.params for flag in option.opts}
    named = set(re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z0-9]+|[0-9][a-z-]+)*(?![\w-])", PAGES[name].read_text("utf-8")))
    assert named <= flags | {"--help", "--version", "--hypothesis-profile"}


def test_the_study_file_of_the_manual_gives_a_panel_and_a_report(tmp_path):
    [study] = re.findall(
        r"^```toml\n(.*?)^```", PAGES["docs/how-to/several-cohorts.md"].read_text("utf-8"), re.S | re.M
    )
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    for seed, name in enumerate("abc"):
        adata = cohorts.cohort(n=80, seed=seed, prefix=name)
        adata.to_df().T.to_csv(tmp_path / f"{name}.tsv", sep="\t", index_label="gene")
        adata.obs.astype({"event": int}).to_excel(tmp_path / f"{name}.xlsx", index_label="sample")
    aftnet("run", tmp_path / "study.toml", "--quick", "--out", tmp_path / "results")
    assert len(cohorts.table(tmp_path / "results/panel.tsv")) == 20
    assert "Stockholm" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


def test_the_version_is_the_same_everywhere():
    assert re.findall(r"^## (.*)", PAGES["CHANGELOG.md"].read_text("utf-8"), re.M)[0] == __version__
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
