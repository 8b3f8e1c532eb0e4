"""The inputs on settings pages. Each takes its kind, choices and help text from a pydantic model's field."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from .request import ConsoleRequest

CHOICE_LABELS = {
    "told": "Show an error to refused senders",
    "silent": "Report success, and hold the post as spam",
    "points": "Add points to the score",
    "strict": "Treat it as spam",
    "off": "Off",
    "always": "On every post",
    "suspicious": "Only when a post looks suspicious",
    "auto": "Automatic",
    "v2": "v2, with a checkbox",
    "invisible": "v2, invisible",
    "altcha": "Built-in proof of work",
    "turnstile": "Cloudflare Turnstile",
    "recaptcha": "Google reCAPTCHA",
    "hcaptcha": "hCaptcha",
    "starttls": "STARTTLS",
    "tls": "TLS",
}
"""What the console shows for a choice's stored value."""


class Control(NamedTuple):
    path: str
    label: str
    kind: str
    """`switch`, `choice`, `number`, `list`, `text`, `long` or `secret`."""
    hint: str = ""
    choices: tuple[str, ...] = ()
    placeholder: str = ""
    optional: bool = False
    labels: Mapping[str, str] = CHOICE_LABELS

    def shown(self, value: Any) -> str:
        """Format a saved value as the browser would post it back, so that the two can be compared."""
        if self.kind == "secret" or value is None:
            return ""
        if self.kind == "switch":
            return "on" if value else ""
        if self.kind == "list":
            return "\n".join(value)
        return str(value).removesuffix(".0") if self.kind == "number" else str(value).strip()

    def described(self, value: Any) -> str:
        if self.kind == "switch":
            return "on" if value else "off"
        if self.kind == "choice":
            return self.labels.get(value, str(value))
        if self.kind == "secret":
            return "set" if value else "none"
        return self.shown(value).replace("\n", ", ") or self.placeholder * (self.kind == "number") or "none"


class Section(NamedTuple):
    id: str
    title: str
    about: str
    controls: tuple[Control, ...]


def control(model: type[BaseModel], path: str, label: str, **more: Any) -> Control:
    """Build the input for a model's field. For the path `captcha.mode`, `model` is `Captcha`."""
    field = model.model_fields[path.rpartition(".")[2]]
    annotation, types = field.annotation, _types(field.annotation)
    if get_origin(annotation) is Literal:
        kind, more["choices"] = "choice", get_args(annotation)
    elif get_origin(annotation) is tuple:
        kind = "list"
    else:
        kind = "switch" if bool in types else "number" if types & {int, float} else "text"
    described: dict[str, Any] = {
        "kind": kind,
        "hint": field.description or "",
        "optional": type(None) in types,
    }
    return Control(path, label, **described | more)


def _types(annotation: Any) -> set[Any]:
    """The plain types inside unions and `Annotated`."""
    if isinstance(annotation, type):
        return {annotation}
    return {found for part in get_args(annotation) for found in _types(part)}


def controls_of(sections: Iterable[Section]) -> list[Control]:
    return [one for section in sections for one in section.controls]


def filled(
    request: ConsoleRequest, controls: Iterable[Control], values: Mapping[str, Any], *, posted: bool
) -> dict[str, str]:
    """What each control shows: what was just posted, else the saved value, and never a secret."""
    return {
        one.path: request.field(one.path)
        if posted and one.kind != "secret"
        else one.shown(values.get(one.path))
        for one in controls
    }


def edits(request: ConsoleRequest, controls: Iterable[Control], values: Mapping[str, Any]) -> dict[str, Any]:
    """The posted values that differ from the saved ones, by path. An emptied number becomes None."""
    found: dict[str, Any] = {}
    for one in controls:
        typed = request.field(one.path)
        if typed != one.shown(values.get(one.path)) and (one.path in request.data or one.kind == "switch"):
            found[one.path] = (
                bool(typed) if one.kind == "switch" else typed or (None if one.kind == "number" else "")
            )
    return found


def explained(error: Exception | None, controls: Iterable[Control]) -> tuple[str, set[str]]:
    """Return an error's message with labels in place of keys, and the paths of the inputs at fault."""
    labels, faulty = {one.path: one.label for one in controls}, set()

    def label(match: re.Match[str]) -> str:
        faulty.add(match[1])
        return f"{labels.get(match[1], match[1].capitalize())}: "

    return re.sub(r"(?:^|(?<=; ))(?:policy\.)?([a-z_.-]+): ", label, str(error or "")), faulty
