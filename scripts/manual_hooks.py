"""Builds the MkDocs navigation and the README's table of pages from `docs/index.md`.

MkDocs calls the hooks by itself. After changing the index, update the README with:

python scripts/manual_hooks.py
"""

import re
from pathlib import Path
from typing import Any

from gatepost.server.web.console import manual

README = Path(__file__).parents[1] / "README.md"
_TABLE_HEAD = "| Part | Pages |\n|---|---|\n"


def on_config(config: Any) -> None:
    config["nav"] = [{"Contents": manual.INDEX}] + [
        {group: [{title: name} for name, title in pages.items()]}
        for group, pages in manual.contents().items()
    ]


def on_page_markdown(markdown: str, **_: Any) -> str:
    return manual.outside_links_as_paths(markdown)


def with_current_table(readme: str) -> str:
    """The README's text, with one row of links for each group of the index."""
    rows = "".join(
        f"| {group} | {' · '.join(f'[{title}](docs/{name})' for name, title in pages.items())} |\n"
        for group, pages in manual.contents().items()
    )
    before, after = re.split(re.escape(_TABLE_HEAD) + r"(?:\|.*\n)*", readme)
    return f"{before}{_TABLE_HEAD}{rows}{after}"


if __name__ == "__main__":
    README.write_text(with_current_table(README.read_text("utf-8")), "utf-8")
