import os
import signal
import subprocess
import sys
import time

import click
import pytest

from aftnet_bio._cli import beside as module
from aftnet_bio._cli.beside import are_small_files, beside
from data_adapters import InputError
from tests.support import cohorts

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux uses a second process.")


@pytest.mark.parametrize("apart", [False, True])
def test_the_result_and_the_messages_arrive_when_asked_for(apart, capsys):
    def work():
        click.echo("Read the cohort.", err=True)
        return os.getpid()

    with beside(work, apart=apart) as result:
        click.echo("First.", err=True)
        assert (result() != os.getpid()) == apart
    assert capsys.readouterr().err == "First.\nRead the cohort.\n"


@pytest.mark.parametrize("error", [InputError("No such column."), OSError(28, "No space left"), MemoryError()])
def test_an_error_of_the_copy_is_the_commands_own(error):
    def work():
        raise error

    with beside(work, apart=True) as result, pytest.raises(type(error)) as caught:
        result()
    assert str(caught.value) == str(error)


def test_a_copy_that_is_killed_stops_the_command():
    with (
        beside(lambda: os.kill(os.getpid(), signal.SIGKILL), apart=True) as result,
        pytest.raises(click.ClickException, match="was stopped"),
    ):
        result()


def test_no_copy_outlives_a_command_that_fails(tmp_path):
    def work():
        (tmp_path / str(os.getpid())).touch()
        signal.pause()

    with pytest.raises(InputError), beside(work, apart=True):
        while not list(tmp_path.iterdir()):
            time.sleep(0.001)
        raise InputError("Stopped.")
    with pytest.raises(ProcessLookupError):
        os.kill(int(next(tmp_path.iterdir()).name), 0)


def test_downloads_pipes_and_large_inputs_are_read_by_the_command_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_MAX_INPUT_BYTES", 10)
    (tmp_path / "cohort").mkdir()
    (tmp_path / "cohort" / "a.tsv").write_text("123456")
    (tmp_path / "b.tsv").write_text("123456")
    os.mkfifo(tmp_path / "pipe")
    assert are_small_files([str(tmp_path / "cohort")])
    for names in (["cohort", "b.tsv"], ["pipe"], ["GSE2034"]):
        assert not are_small_files(str(tmp_path / name) for name in names)


def test_a_command_in_its_own_process_writes_and_says_what_it_does_in_one_piece(plain, inputs, tmp_path):
    words = ["run", inputs, *cohorts.knowledge(inputs), "--quick", "--out", tmp_path / "shared"]
    done = subprocess.run([sys.executable, "-m", "aftnet_bio", *words], capture_output=True, text=True, check=True)
    assert done.stderr.split("Step 1")[0] == plain.result.stderr.split("Step 1")[0] != ""
    whole, shared = (
        {name: content for name, content in cohorts.snapshot(out).items() if name.endswith(".tsv")}
        for out in (plain.folder, tmp_path / "shared")
    )
    assert "genes.tsv" in whole
    assert shared == whole
