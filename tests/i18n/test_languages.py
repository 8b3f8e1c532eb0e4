"""From a tag or a header to one of our languages."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gatepost.i18n import languages


@pytest.mark.parametrize(
    ("language", "tags"),
    [
        ("de", ["de", "DE", " de-AT ", "de_CH", "de-CH-1996", "de-DE-u-co-phonebk"]),
        ("pt", ["pt-BR", "pt-PT"]),
        ("es", ["es-419"]),
        ("zh", ["zh", "zh-CN", "zh-SG", "zh-Hans", "zh-Hans-HK"]),
        ("zh-Hant", ["zh-TW", "zh_hk", "zh-MO", "zh-hant", "zh-Hant-CN"]),
        (
            None,
            [
                "",
                "*",
                "auto",
                "sv",
                "den",
                "de-",
                "../de",
                "de\0",
                "de\r\nx: y",
                '"><b>',
                "日本語",
                "de-a" * 99,
            ],
        ),
    ],
)
def test_tags(language, tags):
    assert [languages.match(tag) for tag in tags] == [language] * len(tags)


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("de-DE,de;q=0.9,en;q=0.8", "de"),
        ("en-GB,de;q=0.9", "en"),
        ("sv, fr;q=0.3, it; Q=0.7", "it"),
        ("ja, ar", "ja"),
        ("de;q=0", "en"),
        ("de;q=nan, fr;q=9, pl;q=, tr;q=0.1", "tr"),
        ("*", "en"),
        (";;,,", "en"),
        ("nl," + "x" * 60_000, "nl"),
    ],
    ids=lambda value: value[:30],
)
def test_accept_language(header, language):
    assert languages.browser_language({"accept-language": header}) == language


@given(st.recursive(st.none() | st.integers() | st.text() | st.text("dehantz-_;q=,0.1"), st.lists))
def test_any_value_gives_one_of_our_languages(value):
    assert languages.named(value, "fr") in languages.NAMES
    assert languages.browser_language({"accept-language": str(value)}) in languages.NAMES
