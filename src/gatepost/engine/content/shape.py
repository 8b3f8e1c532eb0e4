"""Measures the shape of a message: its links, its sender's name and its stock phrases.

Each measure is zero for an ordinary value and for an absent one alike, so that which fields a form
happens to have is never evidence.
"""

import re
from itertools import pairwise

from gatepost.engine.content.message import Message, host, is_personal
from gatepost.engine.content.phrases import find_phrases
from gatepost.engine.content.text import fold

Shape = dict[str, float]

SHORTENERS = frozenset({
    "bit.ly", "tinyurl.com", "goo.gl", "is.gd", "cutt.ly", "rb.gy", "ow.ly", "t.ly", "shorturl.at", "clck.ru",
    "vk.cc", "tiny.cc", "rebrand.ly", "bit.do", "u.to", "s.id", "t.me", "wa.me", "telegra.ph", "adf.ly",
})  # fmt: skip
_CHEAP_ENDINGS = (
    ".xyz", ".top", ".icu", ".club", ".online", ".site", ".buzz", ".click", ".win", ".fun", ".shop", ".store",
    ".space", ".website", ".pw", ".tk", ".ml", ".ga", ".cf", ".gq", ".cyou", ".monster", ".bid", ".loan",
)  # fmt: skip
_ANCHOR = re.compile(r"<a\s[^<>]{0,80}?href ?= ?([\"']?) ?(?:https?:|www\.)")
_PASTED = ("<script", "<div", " onerror=", " onclick=", " class=", 'nofollow">http')
_FORUM_CODE = re.compile(r"\[(?:url|link)(?:=[\"']?|\])(?:https?:|www\.)")
_TITLED_MARKDOWN = re.compile(r"\]\(http[^\s()]{1,300}+ \"")
_WRAPPED = re.compile(r"\n(?:(?<=[a-z,] \n)|(?<=[a-z,] \r\n))(?!https?:|www\.)[a-z]")
_BROKEN_BY_HAND = re.compile(r"\n(?:(?<=[a-z,]\n)|(?<=[a-z,]\r\n))[a-z]")
_JOINED_NAME = re.compile(r"[A-Z][a-z]{3,12}[A-Z][A-Za-z]{2,4}")
_FIRST_NAMES = frozenset(re.findall(r"\w+", """
    Aaron Albert Andrew Anthony Arthur Barry Billy Bobby Brandon Brian Bruce Bryan Carlos Charles Craig
    Daniel Danny David Dennis Donald Douglas Edward Eugene Frank George Gerald Gregory Harold Harry Henry
    Howard James Jason Jeffrey Jeremy Jerry Jesse Jimmy Johnny Joseph Joshua Justin Keith Kenneth Kevin
    Larry Louis Marvin Matthew Michael Patrick Peter Philip Ralph Randy Raymond Richard Robert Rodney Roger
    Ronald Russell Samuel Scott Shawn Stephen Steven Terry Thomas Timothy Victor Walter Wayne William Willie
"""))  # fmt: skip
_TRADE_ADDRESS = re.compile(
    r"casino|poker|togel|judi|porn|(?<!x)xxx(?!x)|escort|adult|sexy|viagra|pills|payday|essay"
    r"|(?<![a-z])(?:dating|slot|cialis|loan)"
)
# Where people point to show something. Nobody gains from a planted link to these.
_REFERENCE_HOST = re.compile(
    r"(?:[\w-]+\.)*(?:(?:github|gitlab|stackoverflow|stackexchange|microsoft|apple|imgur|dropbox|youtube)\.com"
    r"|(?:wikipedia|mozilla|w3|archive|arxiv)\.org|youtu\.be|gov(?:\.[a-z]{2})?)"
)
_CAPITAL_HOST = re.compile(r"https?://(?:[Ww]ww\.)?[A-Z]")
_PROFILE = re.compile(
    r"[?&](?:mod|option|action|title|url|goto|u|uid|qa|do|q|document_srl)=|/(?:user|member)"
)


def measure(message: Message, phrases: dict[str, list[str]]) -> Shape:
    """The measures that are not zero, by name."""
    shape: Shape = {}
    if message.links:
        _measure_links(message, shape)
    for site in message.sites[:4]:
        _measure_site(site, shape)
    for name in message.names[:4]:
        _measure_name(name, message, shape)
    if "\n" in message.body and _is_raggedly_wrapped(message.body):
        shape["wrapped"] = 1
    if message.disguised:
        shape["disguised"] = min(len(message.disguised), 3) / 3
    if phrases:
        if "testimony" in phrases:
            shape["testimony"] = min(len(phrases["testimony"]), 4) - 1
        if "praise" in phrases or message.words in phrases.get("thanks", ()):
            beside = "link" if message.links else "site" if message.sites else "alone"
            # The less else there is, the more the praise counts.
            shape[f"praise-{beside}"] = min(1, 25 / len(message.tokens))
        if "buyer" in phrases:
            shape["buyer"] = min(len(phrases["buyer"]), 3) ** 0.5
        if "trade" in phrases:
            if message.links:
                shape["trade-link"] = 1
            shape["trade-words"] = min(len(phrases["trade"]), 4) - 1
    return shape


def _is_raggedly_wrapped(body: str) -> bool:
    """Posting tools break sentences at random, and always leave the space before the break.

    A person drops that space, and a mail program breaks its paragraphs near one column.
    """
    if len(body) > 1500 or not _WRAPPED.search(body) or _BROKEN_BY_HAND.search(body):
        return False
    lines = body.splitlines()
    if "" in lines and max(map(len, lines)) <= 82:
        return False
    widths = [len(line) for line, after in pairwise(lines) if line[-1:] == " " and after[:1].islower()]
    return len(lines) <= 3 or 3 * sum(58 <= width <= 82 for width in widths) < 2 * len(widths)


def _measure_links(message: Message, shape: Shape) -> None:
    text, links = message.text, message.links
    hosts = {host(link) for link in links[:20]}
    shape["link"] = 1
    shape["link-share"] = min(1, 8 * len(links) / (message.words.count(" ") + 12))
    if len(links) == 1 and not message.tokens:
        shape["link-alone"] = 1  # Some forms ask for nothing but an address.
    if text.rstrip().endswith(links[-1]):
        shape["link-last"] = 1
    if all(map(_REFERENCE_HOST.fullmatch, hosts)):
        shape["link-reference"] = 1
    if "?" in message.words:
        shape["link-question"] = 1
    if _TRADE_ADDRESS.search(" ".join(links[:4])[:400]):
        shape["link-trade"] = 1
    if "href" in text and (quotes := _ANCHOR.findall(text)):
        # One well-formed link, in a question or among other code, is somebody pasting HTML.
        if quotes != ['"'] or not ("?" in message.words or any(mark in text for mark in _PASTED)):
            shape["markup-html"] = 1
        if "" in quotes:
            shape["markup-forum"] = 1
    if "[" in text:
        if _FORUM_CODE.search(text):
            shape["markup-forum"] = 1
        if _TITLED_MARKDOWN.search(text):
            shape["markup-titled"] = 1


def _measure_site(site: str, shape: Shape) -> None:
    if _CAPITAL_HOST.match(site):
        shape["site-capital"] = 1
    site = site[:200].lower()
    path = site.partition("//")[2].partition("/")[2]
    if len(path) > 24:
        shape["site-deep"] = 1
    if _TRADE_ADDRESS.search(site):
        shape["link-trade"] = 1
    if _PROFILE.search(site):
        shape["site-profile"] = 1
    if host(site).endswith(_CHEAP_ENDINGS) or host(site) in SHORTENERS:
        shape["site-cheap"] = 1


def _measure_name(name: str, message: Message, shape: Shape) -> None:
    lower = name.lower()
    if "://" in lower or "www." in lower or lower.endswith((".com", ".net", ".org")):
        if "@" not in lower:
            shape["name-link"] = 1
        return
    linked = message.sites or message.links
    if not linked:
        return
    words = fold(name).split()
    if "trade" in find_phrases(words):
        shape["name-trade"] = 1
    if not is_personal(name):
        shape["name-phrase"] = 1
    elif len(words) == 2 and name[0].islower():
        shape["name-lower"] = 1
    elif _JOINED_NAME.fullmatch(name):
        shape["name-joined"] = 1
    elif _is_suffixed(name):
        shape["name-suffixed"] = 1


def _is_suffixed(name: str) -> bool:
    """Posting tools make a handle from a first name and a few random letters: "Robertfoeme"."""
    if not name.isalpha() or name.endswith(("son", "sen", "ina", "ine", "ette", "ella", "elle")):
        return False
    return any(name[:-extra] in _FIRST_NAMES for extra in (3, 4, 5))
