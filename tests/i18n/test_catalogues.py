"""Every catalogue is complete, keeps its placeholders, and is read as gettext reads it."""

import gettext
import io
from pathlib import Path
from string import Formatter

import pytest
from babel import Locale
from babel.messages import extract, mofile, pofile

from gatepost import Guard
from gatepost.i18n import languages, texts
from gatepost.i18n.translation import Text, _parse, catalogue
from gatepost.replies import problems, refusals

LOCALES = Path(texts.__file__).with_name("locales")
TRANSLATED = sorted(languages.NAMES.keys() - {"en"})
TEXTS = [text for text in vars(texts).values() if isinstance(text, Text)]
IDS = [(text.english, text.plural) if text.plural else text.english for text in TEXTS]
COUNTS = range(250)


def read(language):
    with (LOCALES / f"{language}.po").open("rb") as file:
        return pofile.read_po(file, abort_invalid=True)


def placeholders(pattern):
    return {parts[1:] for parts in Formatter().parse(pattern) if parts[1] is not None}


def test_each_language_has_a_catalogue_and_extraction_finds_each_text():
    assert sorted(path.stem for path in LOCALES.glob("*.po")) == TRANSLATED
    found = extract.extract_from_file("python", texts.__file__, keywords={"Text": None, "counted": (1, 2)})
    assert [message for _, message, *_ in found] == IDS


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_catalogue_is_complete_and_keeps_its_placeholders(language):
    known = catalogue(language)
    assert [message.id for message in read(language) if message.id] == IDS
    assert "translated" in read(language).header_comment
    for text in TEXTS:
        forms, wanted = known.forms[text.english], placeholders(text.english)
        assert len(forms) == (read(language).num_plurals if text.plural else 1)
        for index, form in enumerate(forms):
            # A form for one number only, such as the Arabic dual, may say it in a word.
            in_a_word = text.plural and [known.plural(count) for count in COUNTS].count(index) == 1
            assert placeholders(form) == wanted or (in_a_word and not placeholders(form)), form


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_catalogue_is_read_as_gettext_reads_it(language):
    compiled = io.BytesIO()
    mofile.write_mo(compiled, read(language))
    theirs = gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
    for text in TEXTS:
        if text.plural:
            expected = [theirs.ngettext(text.english, text.plural, n).format(count=n) for n in COUNTS]
            assert [text.fill(count=n).say(language) for n in COUNTS] == expected
        else:
            assert catalogue(language).forms[text.english] == [theirs.gettext(text.english)]


@pytest.mark.parametrize("language", TRANSLATED)
def test_counts_that_share_a_plural_form_share_it_in_unicodes_rules(language):
    theirs, ours = Locale.parse(language, sep="-").plural_form, catalogue(language).plural
    pairs = {(ours(count), theirs(count)) for count in COUNTS}
    assert len(pairs) == len(dict(pairs)) == len({category for _, category in pairs})


def test_fuzzy_untranslated_and_obsolete_entries_are_left_out():
    source = '#, fuzzy\nmsgid "a"\nmsgstr "A"\n\nmsgid "b"\nmsgstr ""\n\n#~ msgid "c"\n#~ msgstr "C"\n\n'
    assert _parse(source + 'msgid "d"\nmsgstr ""\n"D \\"1\\" "\n"2"\n').forms == {"d": ['D "1" 2']}


@pytest.mark.parametrize(
    ("text", "language", "words"),
    [
        (refusals.too_many(21), "ru", "через 21 секунду."),
        (refusals.too_many(22), "pl", "za 22 sekundy."),
        (refusals.too_many(12 * 60), "pl", "za 12 minut."),
        (refusals.too_many(120), "ar", "بعد دقيقتين."),
        (refusals.too_many(121), "en", "in 3 minutes."),
        (problems.size(3 * 2**19), "fr", "1,5 Mo"),
        (problems.size(10 * 2**20), "de", "10 MB"),
        (problems.size(5000), "de", "5000 Byte"),
        (problems.size(5000), "en", "5,000 bytes"),
    ],
)
def test_numbers(text, language, words):
    assert text.say(language).endswith(words)


@pytest.mark.parametrize("fields", [{}, {"name": "", "email": "no"}])
def test_field_errors_keep_the_engines_english(fields):
    rules = {"required_fields": ["name", "city"], "email_fields": ["email"]} if fields else {}
    errors = Guard("a long random string", policy={"content": False, **rules}).check(fields).errors
    assert len(errors) == (3 if fields else 1)
    assert [str(refusals.beside_field(error)) for error in errors] == [error.message for error in errors]
