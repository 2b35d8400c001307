import ast
from pathlib import Path

from tests.misread_inputs.harness import CASES


def test_every_case_is_named_by_a_test():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(__file__).parent.glob("test_*.py")]
    texts = [node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    named = {text.partition("/")[0] for text in texts if isinstance(text, str)}
    cases = {path.parent.name for path in CASES.glob("*/EXPECT.txt")}
    assert len(cases) == len(list(CASES.iterdir())) > 0
    assert cases - named == set()
