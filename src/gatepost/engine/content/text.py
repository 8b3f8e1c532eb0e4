"""Turns text into plain lower-case words, seeing through look-alike and invisible characters."""

import re
import unicodedata
from bisect import bisect_right

# Letters of other alphabets that pass for a Latin one. Letters that compatibility normalisation
# already folds (full-width, mathematical, Roman numerals) need no entry. Mu, omega and delta are
# left out on purpose: they stand next to Latin letters in units.
_PASSES_FOR = {
    "a": "аАαΑɑᎪᗅ",
    "b": "ЬьВвΒƄƅᏴᏏᖯβɓƁЪ",
    "c": "сСϲϹᏟᴄϹҪҫⲥ",
    "d": "ԁԀԀɗᎠᏧԂԃⅾƊ",
    "e": "еЕΕҽᎬᎬёєЄᥱ",
    "f": "ϜſẝᖴҒғ",
    "g": "ɡցǥԌԍᏀᏳɢ",
    "h": "һҺНнΗհᎻᏂԊԋ",
    "i": "іІΙιӀӏɩᎥꙇїⲒ",
    "j": "јЈϳͿᎫʝ",
    "k": "кКκΚᏦқҚҝⲔ",
    "l": "ᏞⅼӏԼⲒߊ",
    "m": "МмΜᎷϺⲘ",
    "n": "ոռΝηпΠⲚƝ",
    "o": "оОοΟօՕσߋ߀ᴏⲟⲞჿѲѳ೦",
    "p": "рРρΡᏢⲣⲢƿϱ",
    "q": "ԛԚզգ",
    "r": "гᎡᏒʀⲅꭇƦ",
    "s": "ѕЅՏᏚᏕꜱƽ",
    "t": "ТтΤτᎢƬⲦҬҭ",
    "u": "υսՍᥙᴜʋцᑌ",
    "v": "ѵѴνᴠᏙᏤⴸ∨",
    "w": "ԝԜѡᴡᎳᏔաшɯ",
    "x": "хХχΧⲭҳ",
    "y": "уУүҮγΥᎩᎽʏყỿƳ",
    "z": "ΖᏃᴢȥ",
}
# Some African languages spell with hooked Latin letters, so those are folded but prove nothing.
_ORDINARY = frozenset("ɓƁɗƊƳƝʋɩɑſ")
LOOK_ALIKES = {twin: latin for latin, twins in _PASSES_FOR.items() for twin in twins}

_ZERO_WIDTH = "\u200b-\u200d\u2060-\u2064\ufeff\u034f\u180e"
_INVISIBLE = re.compile(f"[{_ZERO_WIDTH}\u00ad\u200e\u200f\u202a-\u202e\u2066-\u2069\ufe00-\ufe0f]")
_SPLIT_WORD = re.compile(f"[A-Za-z][{_ZERO_WIDTH}]{{1,8}}(?=[A-Za-z])")
_TWIN = "".join(LOOK_ALIKES) + "\uff21-\uff3a\uff41-\uff5a\u2160-\u217f"
_MIXED = re.compile(f"[A-Za-z](?:[{_TWIN}]|(?<=[{_TWIN}].))")
_SUSPECT = re.compile(f"[{_INVISIBLE.pattern[1:-1]}{_TWIN}]")
_ASCII = bytes(range(128))
_LETTERS = re.compile(r"[^\W\d_]+")
_TO_LATIN = str.maketrans(LOOK_ALIKES)
# The first character of each range, and the first after it.
_UNSPACED = (
    *("\u0e00", "\u10a0"),  # Thai, Lao, Tibetan, Myanmar
    *("\u1780", "\u1800"),  # Khmer
    *("\u3040", "\u3100"),  # kana
    *("\u3400", "\ua000"),  # Han
    *("\U00020000", "\U000323b0"),
)
_CACHED_CHARACTERS = 20_000


def is_unspaced(text: str) -> bool:
    """Whether the first character belongs to a script that is written without spaces."""
    return bisect_right(_UNSPACED, text) % 2 == 1


class _Folding(dict[int, str]):
    """A `str.translate` table that works out each character the first time it is met."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        kind = unicodedata.category(character)
        if character in "'’`" or kind == "Cs":
            folded = ""
        elif kind == "Nd":
            folded = "0"
        elif kind == "Sc":
            folded = "$" if character == "$" else " $ "
        elif character in "?%":
            folded = character
        elif character in "？؟":
            folded = "?"
        elif kind[0] not in "LM":
            folded = " "
        elif is_unspaced(character):
            folded = f" {character} "
        elif code < 0x250 or 0x1E00 <= code < 0x1F00:
            folded = unicodedata.normalize("NFD", character)[0].lower()
        else:
            folded = character.lower()
        if len(self) < _CACHED_CHARACTERS:
            self[code] = folded
        return folded


_FOLDING = _Folding()
_ASCII_FOLDING = bytes(ord(_FOLDING[code] or " ") if code < 128 else code for code in range(256))


def plain(text: str) -> str:
    """The text without invisible characters and with compatibility forms folded."""
    if text.isascii():
        return text
    return _normalise(_INVISIBLE.sub("", text))


def _normalise(text: str) -> str:
    text = text.replace("\ufdfa", " ")  # An honorific that expands to 18 characters.
    # Normalising a run of accents takes time that grows with its square, so long text goes in pieces.
    step = 1000 if len(text) <= 1000 else 100
    pieces = (text[at : at + step] for at in range(0, len(text), step))
    # Other ligatures expand too; the cut keeps later work in step with the input.
    return "".join([unicodedata.normalize("NFKC", piece)[: 2 * len(piece) + 16] for piece in pieces])


def _beyond_ascii(text: str) -> str:
    return text.encode("utf-8", "ignore").translate(None, _ASCII).decode()


def to_latin(text: str) -> str:
    """The text with every look-alike letter replaced, whatever word it stands in."""
    return text if text.isascii() else text.translate(_TO_LATIN)


def unmask(text: str) -> tuple[str, list[str]]:
    """The text as a reader sees it, and the Latin words that were disguised in it."""
    if text.isascii():
        return text, []
    if not _SUSPECT.search(_beyond_ascii(text)):
        return _normalise(text), []
    disguised = []
    if _SPLIT_WORD.search(text):
        disguised = [plain(word) for word in text.split() if _SPLIT_WORD.search(word)]
    if not _MIXED.search(text):
        return plain(text), disguised
    latin = foreign = 0
    mixed = []

    def restore(match: re.Match[str]) -> str:
        nonlocal latin, foreign
        word = match[0]
        if word.isascii():
            latin += 1
            return word
        restored = unicodedata.normalize("NFKC", word.translate(_TO_LATIN))
        if not restored.isascii() or not _MIXED.search(word):
            foreign += word[0] > "\u036f" and len(word) > 2
            return word
        if len(word) > 2 and _ORDINARY.isdisjoint(word):
            mixed.append(restored)
        return restored

    restored = _LETTERS.sub(restore, _INVISIBLE.sub("", text))
    # Russian and Greek writers slip a Latin letter into their own words by accident.
    if foreign > latin + len(mixed):
        return plain(text), disguised
    return plain(restored), disguised + mixed


def fold(text: str) -> str:
    """`fold_words`, with one space between them."""
    return " ".join(fold_words(text))


def fold_words(text: str) -> list[str]:
    """Lower-case words.

    Digits become 0 and Latin accents go. `?`, `%` and `$` (any currency sign) are words of their
    own, as is each character of an unspaced script.
    """
    # Translating bytes is ten times quicker, and most text has at most a few accents or curly quotes.
    others = "" if text.isascii() else _beyond_ascii(text)
    if len(others) > 64:
        text = text.translate(_FOLDING)
    else:
        for character in set(others):
            text = text.replace(character, _FOLDING[ord(character)])
        text = text.encode("utf-8", "ignore").translate(_ASCII_FOLDING, b"'`").decode()
    return text.replace("?", " ? ").replace("$", " $ ").replace("%", " % ").split()
