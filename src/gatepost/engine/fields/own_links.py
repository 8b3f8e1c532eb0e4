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
        r"(?:n.t|\bnot|\bcannot|\bno longer|\bnever) (?:\w+ )?"
        r"(?:load|work|open|find|see|show|display|play|download|exist|reach|access|get|lead|match|there)"
        r"|\b(?:40[0-4]|410|50[0-4]|errors?|broken|dead|typos?|missing|blank|empty|wrong|outdated|not found"
        r"|fail\w*|crash\w*|gone|are down|is down|times? out|out of date|incorrect|mistakes?|expired|slow"
        r"|redirects?|nowhere|bugs?|problems?|issues?|trouble|sold out|out of stock"
        r"|in stock|available|difference|how much|do you|can you|could you|can i|is (?:this|it|there)"
        r"|are these|which (?:of|one)|(?:a|your) quote|send me|please (?:fix|reserve|remove|correct|update)"
        r"|(?:like|want|wish|trying|need) to (?:order|buy|book|return|know)|i (?:ordered|bought)"
        r"|interested in|my order|fehl\w+|defekt\w*|kaputt\w*|(?:funktionier|geh|lad|offn)\w* (?:\w+ )?nicht"
        r"|nicht (?:erreichbar|gefunden)|bestellen|lieferbar|verfugbar"
        r"|erreurs?|ne (?:marche|fonctionne|s.ouvre|s.affiche|charge)\w*|casses?|introuvables?|commander"
        r"|devis|disponib\w*|n[oa]o? (?:funciona|carga|carrega|abre)\w*|rot[oa]s?|pedir|presupuesto"
        r"|errores|erros?|quebrad\w+|error[ei]|non (?:funziona|si apr)\w*|ordinare|fout\w*|kapot"
        r"|werk(?:t|en) niet|(?:fungerar|funkar) inte|(?:virker|fungerer) ikke|ei(?:vat)? toimi|nefunguj\w+"
        r"|blad|bledy|nie dziala\w*|zamowic|hata\w*|calismiyor|acilmiyor|siparis"
        r"|ошибк\w*|помилк\w*|не (?:работа|открыва|працю)\w*|в наличии)\b"
        r"|エラー|リンク切れ|表示され|開けま|在庫|注文|错误|錯誤|打不开|无法|失效|有货|오류|열리지"
        r"|خطأ|لا تعمل"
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
