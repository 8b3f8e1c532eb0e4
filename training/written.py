"""Reads the model-written messages in `written/`, and varies them as senders would.

Greetings, signatures and links go on spam and ham alike, so that none of them becomes evidence.
"""

import random
import re
import tomllib
from pathlib import Path
from zlib import crc32

from gatepost.engine.content.intent import KINDS
from training.corpus import Row

VARIATIONS = 1
COMPOSED = "composed"
_COMPOSED_ROWS = {"ham": 900, "spam": 500}
_FOLDER = Path(__file__).with_name("written")
_PARTS = tomllib.loads((_FOLDER / "parts.toml").read_text("utf-8"))
_SENTENCE_END = re.compile(r"(?<=[.!?]) +|(?<=。)")
_PEOPLE = [
    "Anna Berg", "Tom", "Priya Shah", "Michael Brown", "Li Wei", "Sofia Rossi", "James", "Robert King",
    "Fatima Khan", "David Miller", "Emma", "Kevin Jones", "Olga Petrova", "Sam Taylor", "Maria Garcia",
]  # fmt: skip
_GREETINGS = ["Hi,", "Hello,", "Hi there,", "Good morning,", "Dear team,", "Hey,", "Hello team,", "Good day,"]
_CLOSINGS = [
    "Thanks,", "Best regards,", "Kind regards,", "Regards,", "Thank you,", "Best,", "Cheers,", "Sincerely,",
    "Looking forward to hearing from you.", "Thank you for your time.", "Let me know. Thanks,",
]  # fmt: skip
_TITLES = ["Founder", "Director", "Marketing Manager", "CEO", "Owner", "Operations Manager", "", "", ""]
_SITES = [
    f"{start}{name}{trade}{ending}"
    for start in ("https://www.", "https://", "www.")
    for name in ("northfield", "oakandco", "bluepeak", "harbor", "millers", "greenway", "sunrise", "atlas")
    for trade in ("", "studio", "dental", "roofing", "shop", "media", "law", "travel")
    for ending in (".com", ".co.uk", ".de", ".net", ".com/about")
]


def read_set_aside() -> list[Row]:
    """The hard messages that are never trained on. Their source is `written-tuning` or `written-test`."""
    paths = sorted((_FOLDER / "set-aside").glob("*.twins"))
    return [row for path in paths for row in _twins(path, "written-" + path.stem.partition("-")[0])]


def _twins(path: Path, source: str) -> list[Row]:
    """A line `@ LANGUAGE BUSINESS` opens a group, and each line under it is `LABEL: MESSAGE`."""
    rows, group = [], ""
    for line in path.read_text("utf-8").splitlines():
        if line.startswith("@"):
            group = line
        elif line and not line.startswith("#"):
            label, _, text = line.partition(": ")
            if label not in KINDS:
                raise ValueError(f"{path.name}: {line[:40]!r} does not start with one of {KINDS}")
            fields, family = {"text": text.replace("\\n", "\n")}, crc32(group.encode())
            rows.append(Row(fields, label != "real", source, group.split()[1], family, kind=label))
    return rows


def read_written() -> list[Row]:
    chance = random.Random(0)
    rows = [row for path in sorted((_FOLDER / "twins").glob("*.twins")) for row in _twins(path, "twins")]
    for path in sorted(_FOLDER.rglob("*.txt")):
        kind, _, language = path.stem.partition(".")
        english = language == "en" or not (language or "languages" in kind)
        lines = [line for line in path.read_text("utf-8").splitlines() if line and not line.startswith("#")]
        for number, line in enumerate(lines):
            # The same line of parallel files is one message in several languages.
            family = crc32((f"{kind} {number}" if kind.endswith("-parallel") else line).encode())
            text = line.replace("\\n", "\n")
            letter = "comment" not in kind
            texts = [text, *(_vary(text, english and letter, letter, chance) for _ in range(VARIATIONS))]
            rows += [Row({"text": text}, kind.startswith("spam"), kind, language, family) for text in texts]
    for label, count in _COMPOSED_ROWS.items():
        texts = [_vary(_compose(label, chance), True, True, chance, whole=True) for _ in range(count)]
        rows += [Row({"text": text}, label == "spam", COMPOSED, "", 0) for text in texts]
    return rows


def _compose(label: str, chance: random.Random) -> str:
    sentences = [_PARTS["openings"], *(_PARTS[label][part] for part in ("who", "what", "ask"))]
    slots = {slot: chance.choice(_PARTS[f"{slot}s"]) for slot in ("topic", "aim", "trade")}
    return " ".join(map(chance.choice, sentences)).format(**slots).strip()


def _vary(text: str, english: bool, letter: bool, chance: random.Random, whole: bool = False) -> str:
    sentences = _SENTENCE_END.split(text)
    if letter and not whole and len(sentences) > 2 and chance.random() < 0.6:
        del sentences[chance.randrange(len(sentences))]
    if english and chance.random() < 0.5 and not text.startswith(("Hi", "He", "Dear", "Good", "Greet")):
        sentences.insert(0, chance.choice(_GREETINGS))
    if english and chance.random() < 0.6:
        sentences += [chance.choice(_CLOSINGS), chance.choice(_PEOPLE), chance.choice(_TITLES)]
    if english and chance.random() < 0.3:
        sentences.insert(0, chance.choice(_PARTS["boilerplate"]))
    if letter and chance.random() < 0.25:
        sentences.append(chance.choice(_SITES))
    return " ".join(sentences)
