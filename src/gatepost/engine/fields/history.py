"""Learns from a form's past posts which texts the form sends with every one of them.

Repetition can be forged, so it is never enough. A text must also be harmless in itself, or have stood in
a post that the owner marked as legit.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from .consent import WAY_TO_ANSWER, is_consent
from .identity import identify
from .layout import History, digest
from .settings import MAX_FORM_TEXT, FieldSettings
from .values import texts_in
from .vocabulary import NAMES, Role, meaning_of

_POSTS = 3
_SHARE = 0.8
_MAX_FIELDS = 100
_MAX_CONSTANTS = 20


class PastPost(NamedTuple):
    fields: Mapping[str, object]
    origin: str | None
    delivered: bool
    legit: bool
    """The owner marked it so."""


def learn(posts: Sequence[PastPost], settings: FieldSettings, is_harmless: Callable[[str], bool]) -> History:
    """`posts` is a sample of the form's posts, without those marked as spam."""
    # A post that is sent again and again counts once.
    distinct = {tuple(texts_in(post.fields)[:_MAX_FIELDS]): post for post in sorted(posts, key=_weight)}
    holders: dict[tuple[str, str], list[PastPost]] = defaultdict(list)
    for texts, post in distinct.items():
        for text in dict.fromkeys(texts):
            holders[text].append(post)
    # What people type varies. A form's own text has one wording, or two if its owner has changed it.
    wordings = Counter(path for (path, _), held in holders.items() if any(post.delivered for post in held))
    delivered = sum(post.delivered for post in distinct.values())
    repeated = [
        (value, held)
        for (path, value), held in holders.items()
        if len(held) >= _POSTS and wordings[path] <= 2 and _may_be_constant(path, value, settings)
    ]
    constants = set()
    for value, held in repeated[:_MAX_CONSTANTS]:
        usual = sum(post.delivered for post in held) >= max(_POSTS, _SHARE * delivered)
        usual = usual and _comes_with_other_messages(value, held, settings)
        vouched = any(post.legit and not _is_the_message(value, post, settings) for post in held)
        if vouched or (usual and not WAY_TO_ANSWER.search(value) and is_harmless(value)):
            constants.add(digest(value))
    sites = Counter(post.origin for post in posts if post.legit and post.origin)
    return History(frozenset(constants), tuple(site for site, _ in sites.most_common(5)))


def _weight(post: PastPost) -> tuple[bool, bool]:
    return post.legit, post.delivered


def _may_be_constant(path: str, value: str, settings: FieldSettings) -> bool:
    if path == "message" or path == settings.message or path in settings.always_scored:
        return False
    is_text = value.count(" ") >= 2 or (len(value) >= 8 and not value.isascii())
    is_text = is_text and len(value) <= MAX_FORM_TEXT and meaning_of(path).role not in NAMES
    return is_text and not is_consent(value)


def _comes_with_other_messages(value: str, posts: list[PastPost], settings: FieldSettings) -> bool:
    """False for a text that is itself the message, sent again and again."""
    if identify(posts[0].fields, settings).message != value.strip():
        return True
    without = settings.model_copy(update={"form_texts": (value.strip(),)})
    others = {identify(post.fields, without).message for post in posts[:10]}
    return sum(" " in other or not other.isascii() for other in others - {value.strip()}) >= _POSTS


def _is_the_message(value: str, post: PastPost, settings: FieldSettings) -> bool:
    """A label on a message is not a word for the same text in other people's posts."""
    found = identify(post.fields, settings)
    return found.message == value.strip() and meaning_of(found.paths.message) == (Role.MESSAGE, True)
