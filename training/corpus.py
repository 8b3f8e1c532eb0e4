"""Reads the public corpus, and takes out the marks that would give a row's label away."""

import gzip
import json
import re
from dataclasses import dataclass
from pathlib import Path

DEFAULT_CORPUS = Path("../shared/corpus")

# Ham had its mailboxes and phone numbers replaced by placeholders and spam did not, so both lose
# them. `example.com` stands for the receiving site, mostly in spam.
_GIVEAWAYS = re.compile(
    r"[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+|555-0100|(?<![\w/=.-])\+?\(?\d[\d ().-]{7,16}\d(?![\w/])"
    r"|(?<![\w/.])example\.com\b"
)


@dataclass(frozen=True)
class Row:
    fields: dict[str, str]
    spam: bool
    source: str
    language: str = ""
    family: int = -1
    """For model-written rows, the line that this one is a variation of."""
    retyped: bool = False
    """Whether this is a copy of a corpus row, with the marks of a posting tool taken out."""
    relinked: bool = False
    """Whether this is a copy of a real enquiry, with a link to some business added."""
    kind: str = ""
    """For model-written spam, which of `intent.KINDS` it is, where its writer said so."""
    date: str = ""
    key: str = ""
    """The start of a corpus row's text, which its copies keep."""

    @property
    def written(self) -> bool:
        return self.family >= 0


def read_corpus(folder: Path) -> list[Row]:
    paths = sorted(folder.glob("*.jsonl.gz"))
    if not paths:
        raise SystemExit(f"{folder} holds no .jsonl.gz files. Pass the corpus folder as an argument.")
    rows = []
    for path in paths:
        with gzip.open(path, "rt", encoding="utf-8") as lines:
            for line in lines:
                row = json.loads(line)
                fields = {key: row[key] for key in ("name", "url", "subject", "text") if row.get(key)}
                for key in fields.keys() & {"subject", "text"}:
                    fields[key] = _GIVEAWAYS.sub(" ", fields[key])
                about = row["label"] == "spam", row["source"], row.get("lang") or ""
                rows.append(Row(fields, *about, date=row.get("date", ""), key=row["text"][:80]))
    return rows
