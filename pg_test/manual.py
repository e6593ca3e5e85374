"""The SQL examples of the manual: a block of sql, and after it a block of text if it prints anything.

An entry of the reference is a list item: "- `signature`, `signature`: sentence\\", then a line "`example` → `result`".
"""

import pathlib
import re

ROOT = pathlib.Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```sql\n(?P<sql>.*?)```\n(?:```text\n(?P<output>.*?)```\n)?", re.DOTALL)
REFERENCE = ROOT / "docs/functions.md"
ENTRY = re.compile(
    r"^- (?P<signatures>`[^`]+`(?:,\s+`[^`]+`)*):\s(?P<sentence>[^\\]+)\\\n  `(?P<example>[^`]+)`(?: → `[^`]*`)?$",
    re.MULTILINE,
)


def labelled(page):
    """The blocks that need more than one plain server, by the comment in their first line."""
    blocks = (match["sql"] for match in EXAMPLE.finditer((ROOT / page).read_text()))
    return {block.splitlines()[0][3:]: block for block in blocks if block.startswith("-- ")}


def code_spans(text):
    """What stands in backticks, each on one line."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", text)]
