"""Learns from a form's past posts which texts the form sends with every one, in a field or in the message.

Repetition can be forged, so it is never enough. A text must also be harmless in itself, or have stood in
a post that the owner marked as legit.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from .consent import WAY_TO_ANSWER, is_consent
from .identity import identify
from .joined import message_paths, notices_in, repeated_passages, without, words_in
from .layout import History, digest
from .rich_text import flatten
from .settings import MAX_FORM_TEXT, FieldSettings
from .values import texts_in
from .vocabulary import NAMES, Role, meaning_of

_POSTS = 3
_SHARE = 0.8
_MAX_FIELDS = 100
_MAX_CONSTANTS = 20
_MAX_JOINED = 12
_MAX_COMPARED = 15
_END = 1_000
_NEWEST = 5
_HARMLESS = 0.5


class PastPost(NamedTuple):
    fields: Mapping[str, object]
    origin: str | None
    delivered: bool
    legit: bool
    """The owner marked it so."""
    spam: bool = False
    """The owner marked it so."""


def learn(
    sample: Sequence[PastPost],
    settings: FieldSettings,
    score_of: Callable[[str], float],
    is_in_marked_spam: Callable[[str], bool],
) -> History:
    """`sample` is newest first. `score_of` gives a text's content score with no labels."""
    posts = [post for post in sample if not post.spam]
    sites = Counter(post.origin for post in posts if post.legit and post.origin)
    messages = [(_message_of(post, settings), post) for post in sample]
    found = [notices_in(message) for message, _ in messages]
    notices = Counter(notice for each in found for notice in each)
    own = [(without(message, each)[0], post) for (message, post), each in zip(messages, found, strict=True)]
    joined, repeated = _joined(
        [one for one in own if one[0] and not one[1].spam], score_of, is_in_marked_spam
    )
    return History(
        _constants(posts, settings, score_of),
        tuple(site for site, _ in sites.most_common(5)),
        joined,
        tuple(notice for notice, _ in notices.most_common(_MAX_CONSTANTS)),
        repeated,
    )


def _message_of(post: PastPost, settings: FieldSettings) -> str:
    texts = texts_in(post.fields)[:_MAX_FIELDS]
    paths = message_paths(texts, settings)
    found = [flatten(value) for path, value in texts if path in paths and _is_text(value)]
    message = max(found, key=len, default="")
    # Only both ends of a long one are read, which bounds the work.
    return message if len(message) <= 2 * _END else f"{message[:_END]}\n{message[-_END:]}"


def _joined(
    messages: Sequence[tuple[str, PastPost]],
    score_of: Callable[[str], float],
    is_in_marked_spam: Callable[[str], bool],
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """`History.joined` and `History.repeated`."""
    passages = repeated_passages([message for message, _ in messages])
    lines = [" ".join(message.split()) for message, _ in messages]
    holders = {passage: {at for at, line in enumerate(lines) if passage in line} for passage in passages}
    delivered = [at for at, (_, post) in enumerate(messages) if post.delivered]
    vouched, usual, repeated = [], [], []
    for passage, held in holders.items():
        companions = [other for other in passages if len(holders[other]) >= _SHARE * len(held)]
        if not _have_texts_of_their_own([lines[at] for at in sorted(held)], companions):
            continue
        in_inbox = [lines[at] for at in delivered if at in held]
        is_repeated = _have_texts_of_their_own(in_inbox, companions)
        in_most = is_repeated and len(in_inbox) >= _SHARE * len(delivered)
        in_newest = is_repeated and held.issuperset(delivered[:_NEWEST])
        if is_repeated:
            repeated.append(passage)
        if any(messages[at][1].legit for at in held) and 2 * len(held) >= len(messages):
            vouched.append(passage)
        elif not (in_most or in_newest) or WAY_TO_ANSWER.search(passage):
            continue
        # Once the owner calls it spam, only having been there from the start shows that it is the form's.
        elif (in_most and delivered[-1] in held) or not is_in_marked_spam(passage):
            usual.append(passage)
    joined = vouched + (usual if _are_harmless(usual, score_of) else [])
    return tuple(sorted(joined, key=len, reverse=True)), tuple(repeated)


def _have_texts_of_their_own(messages: Sequence[str], shared: Sequence[str]) -> bool:
    """Whether three say different things beside the shared passages. A campaign only changes a name."""
    different: list[set[str]] = []
    for message in list(dict.fromkeys(messages))[:_MAX_COMPARED]:
        words = words_in(without(message, shared)[0])
        if len(words) >= 3 and all(2 * len(words & other) < len(words | other) for other in different):
            different.append(words)
            if len(different) == _POSTS:
                return True
    return False


def _are_harmless(passages: Sequence[str], score_of: Callable[[str], float]) -> bool:
    """Alone and together, worst first: a pitch can be cut into bland sentences, or thinned with others."""
    if len(passages) > _MAX_JOINED:
        return False
    worst = sorted(passages, key=score_of, reverse=True)
    return all(score_of(" ".join(worst[: count + 1])) < _HARMLESS for count in range(len(worst)))


def _constants(
    posts: Sequence[PastPost], settings: FieldSettings, score_of: Callable[[str], float]
) -> frozenset[bytes]:
    """`History.constants`."""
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
        if vouched or (usual and not WAY_TO_ANSWER.search(value) and score_of(value) < _HARMLESS):
            constants.add(digest(value))
    return frozenset(constants)


def _weight(post: PastPost) -> tuple[bool, bool]:
    return post.legit, post.delivered


def _may_be_constant(path: str, value: str, settings: FieldSettings) -> bool:
    if path == "message" or path == settings.message or path in settings.always_scored:
        return False
    is_text = _is_text(value) and len(value) <= MAX_FORM_TEXT and meaning_of(path).role not in NAMES
    return is_text and not is_consent(value)


def _is_text(value: str) -> bool:
    return value.count(" ") >= 2 or (len(value) >= 8 and not value.isascii())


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
