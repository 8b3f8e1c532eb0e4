"""MkDocs hooks, so that the same Markdown reads well in the repository and as a site."""

import re
import shutil
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
_OUTSIDE_DOCS = re.compile(r"\[([^\]]+)\]\(\.\./([^)]+)\)")


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The site holds only `docs/`, so a link to another part of the repository becomes its path."""

    def as_path(link: re.Match[str]) -> str:
        return f"`{link[2]}`" if link[1].strip("`") == link[2] else f"{link[1]} (`{link[2]}`)"

    return _OUTSIDE_DOCS.sub(as_path, markdown)


def on_post_build(config: Any) -> None:
    site = Path(config["site_dir"])
    shutil.copy(site / "getting-started.html", site / "index.html")
