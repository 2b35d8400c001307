"""On Windows, Python writes to pipes and files in a code page that lacks λ and the minus sign."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("words", "stream", "text"), [(["run", "--help"], "stdout", "λ"), (["load", "Łódź−1.tsv"], "stderr", "Łódź−1")]
)
def test_redirected_output_is_utf_8(words, stream, text):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run([sys.executable, "-m", "aftnet_bio", *words], env=environment, capture_output=True)
    assert text in getattr(result, stream).decode()
    assert b"Traceback" not in result.stderr
