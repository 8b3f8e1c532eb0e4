"""What the scripts say to a visitor. The server sends it, so the scripts do not grow with the languages."""

from . import languages, texts
from .translation import Text


def form_texts(language: str) -> dict[str, str]:
    """The texts of `embed.js`. `language` is a tag from the request; an unknown one gets English."""
    return _said(
        language,
        sending=texts.SENDING,
        checking=texts.CHECKING,
        success=texts.SUCCESS,
        error=texts.NO_CONNECTION,
        again=texts.SEND_AGAIN,
    )


def challenge_texts(language: str) -> dict[str, str]:
    """The texts of the challenge page's script."""
    return _said(language, working=texts.WORKING, done=texts.CHECK_DONE)


def _said(tag: str, **by_name: Text) -> dict[str, str]:
    language = languages.match(tag) or languages.ENGLISH
    return {name: text.say(language) for name, text in by_name.items()}
