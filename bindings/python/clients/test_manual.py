import re
from pathlib import Path


def test_the_examples_run():
    text = (Path(__file__).parents[3] / "docs/drop-ins.md").read_text(encoding="utf-8")
    examples, names = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE), {}
    assert len(examples) == 4
    for example in examples:
        exec(example, names)
