import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gatepost.engine.content import find_keyword
from gatepost.engine.content.features import slots_of
from gatepost.engine.content.text import fold, unmask


@pytest.mark.parametrize(
    ("text", "keyword", "matches"),
    [
        ("Buy CIALIS now", "cialis", True),
        ("cialis.", "Cialis", True),
        ("Ask a specialist", "cialis", False),
        ("A specialist in cialis", "cialis", True),
        ("casinos", "casino", False),
        ("сiаlis", "cialis", True),
        ("cia\u200blis", "cialis", True),
        ("ｃｉａｌｉｓ", "cialis", True),
        ("guest\n  post", "Guest post", True),
        ("Лучшее КАЗИНО тут", "казино", True),
        ("показиноид", "казино", False),
        ("欢迎来赌场玩", "赌场", True),
        ("弊社のSEO対策", "seo", True),
        ("เล่นบาคาร่าออนไลน์", "บาคาร่า", True),
        ("STRASSE", "straße", True),
        ("I write c++ daily", "c++", True),
        ("see spam.example/x", "spam.example", True),
        ("see spamXexample", "spam.example", False),
        ("anything", "  ", False),
    ],
)
def test_keywords(text, keyword, matches):
    assert find_keyword({"message": text}, ("unused", keyword)) == (keyword if matches else None)


def test_keywords_are_sought_in_every_value_to_its_end():
    assert find_keyword({"a": {"b": ["x", "word " * 50_000 + "casino " + "word " * 50_000]}}, ("casino",))
    assert find_keyword({"casino": "hello"}, ("casino",)) is None
    assert find_keyword({"a": "guest", "b": "post"}, ("guest post",)) is None


def test_folding():
    assert fold("Don’t pay €25, José! 字句?") == "dont pay $ 00 jose 字 句 ?"


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(st.characters(), max_size=30))
def test_both_ways_of_folding_agree(text):
    assert fold(f"{text} {'я' * 70}") == f"{fold(text)} {'я' * 70}".strip()


def test_only_mixed_words_are_unmasked():
    assert unmask("сheap and Привет") == ("cheap and Привет", ["cheap"])


def test_a_word_has_one_slot_wherever_it_stands():
    first, second = slots_of("red green blue"), slots_of("blue red green")
    assert first[:3].tolist() == second[[1, 2, 0]].tolist()
    assert first[3] == second[4] != second[3]
