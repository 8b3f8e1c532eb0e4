"""Takes a site's own addresses out of a text, since linking to them promotes nothing."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

from ..hosts import host_matches, host_of
from .vocabulary import bare

_MAX_LINK = 600
_LINK = re.compile(r"(?:https?://|www\.)[^\s<>\"'\[\]()]++", re.IGNORECASE)
_ANOTHER_ADDRESS = re.compile(r"//|www\.|=[\w-]+\.[a-z]{2,}(?:/|$)|,[\w-]+\.[a-z]{2,}")
# How people report a fault in a site or ask about what it shows. The words are model-written.
_ABOUT_A_PAGE = re.compile(
    bare(
        r"\b(?:40[0-4]|50[0-4]|errors?|broken|dead|typos?|missing|blank|wrong|outdated|not found|fails?"
        r"|crash\w*"
        r"|n.t (?:load|work|open|find|see|show)\w*|(?:not|cannot) (?:load|work|open|find|see|show)\w*"
        r"|in stock|available|difference|how much|do you|can you|could you|can i|is (?:this|it|there)"
        r"|(?:like|want|wish|trying) to (?:order|buy|book|return|know)|i (?:ordered|bought)|interested in"
        r"|my order|fehler\w*|defekt|kaputt|funktionier\w* nicht|bestellen|lieferbar|verfugbar|erreur"
        r"|ne (?:marche|fonctionne)\w*|commander|disponib\w*|n[oa]o? funciona\w*|roto|pedir|erro|errore"
        r"|non funziona\w*|ordinare|fout\w*|werkt niet|blad|nie dziala|zamowic|hata\w*|calismiyor|siparis"
        r"|ошибк\w*|не работа\w*|не открыва\w*|в наличии)\b"
        r"|エラー|リンク切れ|在庫|注文|错误|打不开|有货|오류|خطأ"
    )
)


def without_links_to(text: str, sites: Iterable[str]) -> str:
    """The text without its links to these hosts. `example.com` also stands for `www.example.com`."""
    patterns = [site.removeprefix("www.") for site in sites]
    return _LINK.sub(lambda link: "" if _is_own(link[0], patterns) else link[0], text)


def _is_own(link: str, patterns: list[str]) -> bool:
    rest = link.partition("://")[2] or link
    host = host_of("https://" + rest.rstrip(".,;:!?"))
    if not host or len(link) > _MAX_LINK or "@" in rest.partition("/")[0]:
        return False
    # An address that carries another one may be a redirect to it.
    carries = _ANOTHER_ADDRESS.search(unquote(rest.partition("/")[2]).lower())
    return not carries and (host_matches(host, patterns) or host_matches(host.removeprefix("www."), patterns))


def is_about_a_page(text: str) -> bool:
    """Whether the text reports a fault or asks about something, as a visitor who cites a page does."""
    return bool(_ABOUT_A_PAGE.search(bare(_LINK.sub(" ", text[:2000]))))
