import numpy as np
import pytest

from gatepost.engine.content.lexicon import Lexicon, key_of
from gatepost.engine.content.message import read

WORDS = sorted(["kunden", "gewinn", "광고", "موقع", "広告", "運用", "を", "free"], key=key_of)


def known(text):
    lexicon = Lexicon(np.array(list(map(key_of, WORDS)), np.uint32))
    return {WORDS[row] for row in lexicon.rows([read({"message": text})])[1]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Kundengewinnung", {"kunden", "gewinn"}),
        ("광고를", {"광고"}),
        ("الموقع", {"موقع"}),
        ("free広告運用を", {"free", "広告", "運用", "を"}),
        ("unknown free4 " + "free" * 10, set()),
        ("", set()),
    ],
)
def test_words_are_found_inside_compounds_inflections_and_unspaced_text(text, words):
    assert known(text) == words


def test_a_long_text_gives_its_start_and_its_end():
    assert known("kunden " + "and " * 500 + "gewinn " + "and " * 500 + "free") == {"kunden", "free"}
