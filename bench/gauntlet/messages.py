"""Real messages, and a copy of the package whose model has never seen their sources."""

import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import gatepost
from training.corpus import read_corpus

SPAM_SOURCES = ("form_willy", "form_edwin", "contact_price", "pitch_blogs")
HAM_SOURCES = ("form_willy", "form_edwin", "webwewant", "banking77")
_MOST_OF_A_SOURCE = 250


def train(corpus, folder, cache):
    with tempfile.TemporaryDirectory() as rest:
        for path in corpus.resolve().glob("*.jsonl.gz"):
            if path.name.partition(".")[0] not in SPAM_SOURCES + HAM_SOURCES:
                Path(rest, path.name).symlink_to(path)
        command = [sys.executable, "-m", "training", rest, "--out", folder, "--cache", cache]
        subprocess.run(command, check=True, stdout=sys.stderr)


def package_with(model, folder):
    """Put `folder` on PYTHONPATH to run the copy."""
    shutil.copytree(Path(gatepost.__file__).parent, folder / "gatepost")
    shutil.copytree(model, folder / "gatepost/engine/content", dirs_exist_ok=True)
    return folder


def pools(corpus):
    """The spam and the real messages, as values for the form's boxes."""
    rows = read_corpus(corpus)
    shuffler = random.Random(1)
    shuffler.shuffle(rows)

    def pool(sources, spam):
        chosen = []
        for source in sources:
            chosen += [row for row in rows if (row.source, row.spam) == (source, spam)][:_MOST_OF_A_SOURCE]
        shuffler.shuffle(chosen)
        return [
            {"name": f.get("name", ""), "website": f.get("url", ""), "message": f["text"]}
            for f in (row.fields for row in chosen)
        ]

    return pool(SPAM_SOURCES, True), pool(HAM_SOURCES, False)
