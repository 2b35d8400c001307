import errno
import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import anndata
import pytest

import aftnet_bio as aft
from aftnet_bio._report import html
from aftnet_bio._report.folder import contents as run_files
from aftnet_bio._report.folder.staging import run_folder
from tests.support import cohorts
from tests.support.cohorts import aftnet, snapshot
from tests.support.sharing import same_h5ad_parsed_once  # noqa: F401

pytestmark = pytest.mark.usefixtures("same_h5ad_parsed_once")


def looks_complete(folder):
    return (folder / "summary.json").exists() or (folder / "report.html").exists()


def test_an_earlier_run_is_replaced_only_with_overwrite_and_other_files_never(finished, quick):
    (finished / "notes.txt").write_text("mine")
    (finished / "figures" / "mine.svg").write_text("mine")
    before = snapshot(finished)
    assert "--overwrite" in quick(finished, exit_code=1).stderr
    assert snapshot(finished) == before

    quick(finished, "--overwrite")
    after = snapshot(finished)
    assert after["notes.txt"] == after["figures/mine.svg"] == b"mine"
    assert after["model.json"] != before["model.json"]
    assert "performance.tsv" in before.keys() - after.keys()


def test_a_users_file_under_one_of_our_names_is_kept(finished, quick, tmp_path):
    (finished / "coefficients.tsv").write_text("annotated")
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "report.html").write_text("another tool's")
    for folder in (finished, tmp_path / "theirs"):
        before = snapshot(folder)
        assert "will not be replaced" in quick(folder, "--overwrite", exit_code=1).stderr
        assert snapshot(folder) == before


def test_a_manifest_cannot_point_outside_its_folder(finished, quick):
    (finished / ".aftnet-manifest.json").write_text('{"../elsewhere": ""}')
    assert "is damaged" in quick(finished, "--overwrite", exit_code=1).stderr


def test_a_clash_found_late_keeps_both_sides(tmp_path):
    with run_folder(tmp_path, overwrite=False) as folder:
        (folder.staging / "model.json").write_text("ours")
        (tmp_path / "model.json").write_text("theirs")
        with pytest.raises(aft.InputError, match="The new results are in"):
            folder.publish()
    assert sorted(snapshot(tmp_path).values()) == [b"ours", b"theirs"]


def test_two_runs_cannot_share_a_folder(quick, tmp_path):
    with run_folder(tmp_path / "out", overwrite=False):
        assert "Another run is writing" in quick(tmp_path / "out", exit_code=1).stderr


def test_single_outputs_follow_the_same_rules(finished, inputs, tmp_path):
    for words, name in ((["predict", finished, inputs], "risks.tsv"), (["load", inputs], "cohort.h5ad")):
        aftnet(*words, "--out", tmp_path / name)
        assert "--overwrite" in aftnet(*words, "--out", tmp_path / name, exit_code=1).stderr
        aftnet(*words, "--out", tmp_path / name, "--overwrite")
        (tmp_path / name).write_text("mine")
        assert (
            "is not as this command writes it"
            in aftnet(*words, "--out", tmp_path / name, "--overwrite", exit_code=1).stderr
        )
        assert (tmp_path / name).read_text() == "mine"


def test_single_outputs_spare_runs_and_added_work(finished, inputs, tmp_path):
    before = snapshot(finished)
    for words, name in ((["predict", finished, inputs], "predictions.tsv"), (["load", inputs], "cohort.h5ad")):
        assert "part of a run" in aftnet(*words, "--out", finished / name, "--overwrite", exit_code=1).stderr
        assert "does not write .csv" in aftnet(*words, "--out", tmp_path / "a.csv", exit_code=1).stderr
    assert snapshot(finished) == before
    aftnet("load", inputs, "--out", shutil.copy(finished / "cohort.h5ad", tmp_path), "--overwrite", exit_code=1)
    (tmp_path / "risks.tsv").write_text("sample\trisk\trisk_group\tmedian_time\tmy notes\n")
    aftnet("predict", finished, inputs, "--out", tmp_path / "risks.tsv", "--overwrite", exit_code=1)


def fail(*_, **__):
    raise RuntimeError("it broke")


@pytest.mark.parametrize(("owner", "step"), [(aft.tl, "enrich"), (html, "write_report")])
def test_a_late_failure_does_not_cost_the_model(finished, plain, quick, tmp_path, monkeypatch, owner, step):
    before = snapshot(finished)
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, fail)
        assert "it broke" in quick(tmp_path / "fresh", exit_code=1).stderr
        assert "incomplete-" in quick(finished, "--overwrite", exit_code=1).stderr
    [shelter] = finished.glob("incomplete-*")
    for folder in (tmp_path / "fresh", shelter):
        assert (folder / "model.json").read_bytes() == (plain.folder / "model.json").read_bytes()
        assert (folder / "INCOMPLETE.txt").exists()
        assert not looks_complete(folder)
    shutil.rmtree(shelter)
    assert snapshot(finished) == before

    aftnet("report", tmp_path / "fresh")
    assert not (tmp_path / "fresh" / "INCOMPLETE.txt").exists()
    assert ("results are missing" in (tmp_path / "fresh" / "summary.json").read_text()) == (step == "enrich")


def test_an_interruption_leaves_the_earlier_run(finished, quick, monkeypatch):
    before = snapshot(finished)
    monkeypatch.setattr(aft.tl, "enrich", lambda *_, **__: signal.raise_signal(signal.SIGTERM))
    quick(finished, "--overwrite", exit_code=1)
    assert snapshot(finished) == before


def publish_until(fatal_step, path, text):
    """Publish three files, and die without any clean-up at the given file operation."""
    steps = itertools.count(1)

    def count(event, _):
        if event in ("os.rename", "os.remove") and next(steps) == fatal_step:
            os._exit(9)

    with run_folder(path, overwrite=True) as folder:
        for name in ("model.json", "report.html", "summary.json"):
            (folder.staging / name).write_text(text)
        sys.addaudithook(count)
        folder.publish()


def test_a_kill_at_any_moment_of_the_swap_loses_nothing(tmp_path):
    def publish(folder, text, fatal_step):
        process = multiprocessing.get_context("fork").Process(target=publish_until, args=(fatal_step, folder, text))
        process.start()
        process.join()
        assert process.exitcode in (0, 9)
        return process.exitcode

    def results(folder):
        return {path.name: path.read_text() for path in folder.iterdir() if not path.name.startswith(".")}

    assert publish(tmp_path / "first", "old", 0) == 0
    old, outcomes = results(tmp_path / "first"), set()
    for step in itertools.count(1):
        folder = shutil.copytree(tmp_path / "first", tmp_path / str(step))
        if publish(folder, "new", step) == 0:
            break
        left = results(folder)
        assert len(set(left.values())) <= 1
        assert len(left) == 3 or "summary.json" not in left
        assert "model.json" in left or not looks_complete(folder)
        with run_folder(folder, overwrite=True):
            pass
        assert results(folder) in (old, dict.fromkeys(old, "new"))
        outcomes.add(results(folder)["model.json"])
    assert outcomes == {"old", "new"}


def test_a_full_disk_leaves_the_earlier_run_and_gives_no_traceback(finished, inputs):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    before = snapshot(finished)
    words = [
        sys.executable,
        "-B",
        "-m",
        "aftnet_bio",
        "run",
        inputs,
        *cohorts.knowledge(inputs),
        "--quick",
        "--overwrite",
    ]
    done = subprocess.run(
        [*words, "--out", finished], preexec_fn=limit_file_size, capture_output=True, text=True, check=False
    )
    assert done.returncode == 1, done.stderr
    assert "Traceback" not in done.stderr
    assert {
        name: content for name, content in snapshot(finished).items() if Path(name).parts[0][:11] != "incomplete-"
    } == before


def test_report_rebuilds_the_same_files(finished):
    before = snapshot(finished)
    (finished / "report.html").unlink()
    shutil.rmtree(finished / "figures")
    aftnet("report", finished)
    assert snapshot(finished) == before


def test_results_from_a_notebook_can_be_written_and_reported(finished, without_figures, tmp_path):
    aft.write_results(anndata.read_h5ad(finished / "cohort.h5ad", backed="r"), tmp_path / "a")
    aftnet("report", finished / "cohort.h5ad", "--out", tmp_path / "b")
    for name in ("summary.json", "coefficients.tsv", "model.json", "held_out_predictions.tsv"):
        assert len({(folder / name).read_bytes() for folder in (finished, tmp_path / "a", tmp_path / "b")}) == 1


def test_an_edited_figure_is_noticed_before_the_work(finished, quick):
    (finished / "figures" / "heatmap.svg").write_text("retouched")
    before = snapshot(finished)
    for result in (quick(finished, "--overwrite", exit_code=1), aftnet("report", finished, exit_code=1)):
        assert "heatmap.svg was not written by aftnet, or was changed" in result.stderr
    assert snapshot(finished) == before


def test_one_command_does_not_remove_the_results_of_another(finished, quick, tmp_path):
    aftnet("simulate", "--out", tmp_path / "sim")
    aftnet("simulate", "--out", tmp_path / "sim", "--overwrite")
    before = snapshot(tmp_path)
    assert "another command" in quick(tmp_path / "sim", "--overwrite", exit_code=1).stderr
    assert "another command" in aftnet("simulate", "--out", finished, "--overwrite", exit_code=1).stderr
    assert snapshot(tmp_path) == before


def test_the_folder_may_be_the_current_one_or_a_link(finished, quick, tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to(finished)
    quick(tmp_path / "link", "--overwrite")
    assert (tmp_path / "link").is_symlink()
    linked = snapshot(finished)
    assert "performance.tsv" not in linked
    monkeypatch.chdir(finished)
    quick(".", "--overwrite", "--test-fraction", 0.3)
    added = ("performance", "panel_performance", "held_out_predictions", "cohorts", "comparison")
    added += ("risk_groups", "panel_risk_groups", "panel_characteristics")
    assert snapshot(finished).keys() - linked.keys() == {f"{name}.tsv" for name in added}
    (tmp_path / "broken").symlink_to(tmp_path / "nowhere")
    assert "is a broken link" in quick(tmp_path / "broken", exit_code=1).stderr


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_run_without_room_for_its_cohort_is_marked_incomplete(quick, tmp_path, monkeypatch):
    monkeypatch.setattr(run_files, "write_h5ad", no_space)
    quick(tmp_path / "out", exit_code=1)
    assert {"model.json", "INCOMPLETE.txt"} <= snapshot(tmp_path / "out").keys()


def test_the_swap_needs_no_room_for_a_copy_or_else_keeps_both_runs(finished, quick, monkeypatch):
    monkeypatch.setattr(shutil, "copy2", no_space)
    quick(finished, "--overwrite")
    before = snapshot(finished)
    monkeypatch.setattr(os, "link", no_space)
    assert "The new results are in" in quick(finished, "--overwrite", "--seed", 1, exit_code=1).stderr
    [shelter] = finished.glob("incomplete-*")
    assert (shelter / "model.json").exists()
    assert before.items() <= snapshot(finished).items()


def test_report_first_undoes_a_swap_that_was_cut_short(finished, without_figures):
    before = snapshot(finished)
    backup = shutil.copytree(finished, finished.parent / "backup")
    backup.rename(finished / ".aftnet-earlier-run")
    (finished / "cohort.h5ad").unlink()
    assert "has been restored" in aftnet("report", finished).stderr
    assert (finished / "cohort.h5ad").read_bytes() == before["cohort.h5ad"]


def test_report_does_not_describe_another_model_than_the_folders(plain, tmp_path):
    folder = shutil.copytree(plain.folder, tmp_path / "out")
    adata = anndata.read_h5ad(folder / "cohort.h5ad")
    aft.tl.fit(adata, preset="paper", key_added="paper")
    run_files.write_h5ad(adata, folder / "cohort.h5ad")
    before = snapshot(folder)
    assert "would contradict" in aftnet("report", folder, "--key", "paper", exit_code=1).stderr
    assert snapshot(folder) == before


def swap(folder, text):
    with run_folder(folder, overwrite=True) as run:
        (run.staging / "figures").mkdir()
        for name in ("a.tsv", "figures/f.svg", "model.json", "report.html", "summary.json"):
            (run.staging / name).write_text(text)
        run.publish()


@pytest.mark.parametrize("operation", ["unlink", "replace"])
def test_a_folder_that_refuses_the_swap_costs_neither_run(tmp_path, monkeypatch, operation):
    swap(tmp_path, "old")
    before, real, figure = snapshot(tmp_path), getattr(Path, operation), tmp_path / "figures/f.svg"

    def refusing(path, *target, **options):
        if figure in (path, *target) and path.read_text() == ("old" if operation == "unlink" else "new"):
            raise PermissionError(13, "Permission denied", str(figure))
        return real(path, *target, **options)

    monkeypatch.setattr(Path, operation, refusing)
    with pytest.raises(aft.InputError, match="is still there, whole") as refusal:
        swap(tmp_path, "new")
    [shelter] = tmp_path.glob("incomplete-*")
    assert str(shelter) in str(refusal.value)
    assert snapshot(shelter) == {name: b"new" for name in before if not name.startswith(".")}
    assert {name: data for name, data in snapshot(tmp_path).items() if not name.startswith(shelter.name)} == before


def test_a_read_only_folder_is_noticed_before_the_work(tmp_path, monkeypatch):
    swap(tmp_path, "old")
    before = snapshot(tmp_path)
    monkeypatch.setattr(os, "access", lambda path, _: Path(path).name != "figures")  # root may write anywhere
    with pytest.raises(aft.InputError, match="figures is read-only"), run_folder(tmp_path, overwrite=True):
        pytest.fail("The work began.")
    assert snapshot(tmp_path) == before


def test_readers_refuse_a_half_swapped_folder(finished):
    (finished / ".aftnet-earlier-run").mkdir()
    for read, path in ((aft.read_results, finished), (aft.read_model, finished / "panel.json")):
        with pytest.raises(aft.InputError, match="a mix of two runs"):
            read(path)
