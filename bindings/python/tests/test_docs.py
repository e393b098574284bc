import doctest
import re
from pathlib import Path

import pytest

import knorm

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def test_the_examples_in_the_manual_run():
    ran = 0
    for page in filter(Path.exists, PAGES):
        text, scope = page.read_text(encoding="utf-8"), {}
        for block in BLOCK.finditer(text):
            # The blank lines make a traceback name the line of the page.
            source = "\n" * text.count("\n", 0, block.start(1)) + block[1]
            exec(compile(source, str(page), "exec"), scope)
            ran += 1
    assert ran > 0


@pytest.mark.parametrize("module", [knorm, knorm.tyc])
def test_the_examples_in_docstrings_run(module):
    failed, attempted = doctest.testmod(module)
    assert failed == 0 < attempted
