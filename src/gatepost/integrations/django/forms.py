"""Protection for a form, after its own validation."""

import time
from typing import TYPE_CHECKING, Any

from django import forms
from django.http import HttpRequest
from django.utils.translation import get_language

from ...engine.verdict import Action, Verdict
from ...guard import DEFAULT_NAME, pairs_of
from ...i18n import languages, texts
from ...replies import problems
from ..protected_form import CheckResult
from . import conf
from .middleware import note_check

_Base = forms.BaseForm if TYPE_CHECKING else object


class GatepostMixin(_Base):  # type: ignore[misc, valid-type]
    """Put it before `Form` or `ModelForm`, and give a bound form `request=request`.

    Spam is valid, so that its sender sees the view's ordinary success: act only if `held` is false.
    A refusal or a challenge is an error of the form, and `{% gatepost form %}` renders the challenge.
    """

    gatepost_name = DEFAULT_NAME
    verdict: Verdict | None = None
    """Set once the form's own validation has passed."""

    def __init__(self, *args: Any, request: HttpRequest | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._gatepost_request = request
        self._gatepost_result: CheckResult | None = None
        self._gatepost_asked = False

    @property
    def held(self) -> bool:
        return self.is_valid() and self.verdict is not None and self.verdict.action is Action.SPAM

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_bound or self.errors:
            return
        if self._gatepost_request is None:
            raise TypeError(f"{type(self).__name__} needs request=request to be validated.")
        # Once only, since a post is counted and its tokens are spent.
        if self._gatepost_result is None:
            self._gatepost_result = self._gatepost_check(self._gatepost_request)
        verdict = self.verdict = self._gatepost_result.verdict
        language = self._gatepost_language(self._gatepost_result)
        if verdict.challenge:
            self.add_error(None, forms.ValidationError(texts.CHECK_NEEDED.say(language), "challenge"))
            self._gatepost_ask_again(language)
        elif verdict.action is Action.REJECT and not self._gatepost_result.passes:
            message = problems.for_verdict(verdict).message(language)
            self.add_error(None, forms.ValidationError(message, verdict.reason))

    def _gatepost_check(self, request: HttpRequest) -> CheckResult:
        started, protected_form = time.perf_counter(), conf.registry().protected_form(self.gatepost_name)
        result = conf.check_request(protected_form, request, self._gatepost_pairs(protected_form.controls))
        if result.verdict.action in (Action.ACCEPT, Action.SPAM) and not result.verdict.challenge:
            note_check(request, started, held=not result.passes)
        return result

    def _gatepost_language(self, result: CheckResult) -> str:
        """The language for errors. They appear in the site's page, so it defaults to Django's."""
        named = conf.registry().protected_form(self.gatepost_name).named_language(result)
        return named or languages.named(get_language()) or languages.ENGLISH

    def _gatepost_ask_again(self, language: str) -> None:
        """Ask for files and passwords again, since a form loses them when it is rendered with a challenge."""
        for name, field in self.fields.items():
            widget = field.widget
            if isinstance(widget, forms.FileInput):
                request = texts.ATTACH_AGAIN
            elif isinstance(widget, forms.PasswordInput) and not widget.render_value:
                request = texts.TYPE_AGAIN
            else:
                continue
            if self[name].data:
                widget.attrs["required"] = True
                self.add_error(name, forms.ValidationError(request.say(language), "challenge"))

    def _gatepost_pairs(self, controls: frozenset[str]) -> list[tuple[str, Any]]:
        """The posted values of this form's inputs and ours. A multi-part widget's names have a suffix."""
        own = {bound.html_name: bound.field for bound in self}
        pairs = []
        for name, value in pairs_of(self.data) + pairs_of(self.files):
            field = own.get(name) or own.get(name.rpartition("_")[0])
            if field and isinstance(field.widget, forms.PasswordInput):
                # The guard never reads a field whose name has "password" in it.
                pairs.append((name if "password" in name else f"{name}_password", value))
            elif field or name in controls:
                pairs.append((name, value))
        return pairs

    def _gatepost_question(self) -> str:
        result = self._gatepost_result
        if result is None or result.verdict.challenge is None:
            return ""
        self._gatepost_asked = True
        protected_form = conf.registry().protected_form(self.gatepost_name)
        return protected_form.question(result, result.verdict.challenge, self._gatepost_language(result))
