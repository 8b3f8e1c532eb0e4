"""Keeps every form in memory, so that a post needs no query to find its settings."""

import threading
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from ...engine.content import Learned, assess
from ...engine.content.keywords import prepared
from ...engine.content.server_labels import ServerLabels
from ...engine.fields import history
from ...engine.fields.layout import Layout
from ...engine.hosts import host_of
from ...engine.presets import resolve
from ...engine.submission import CompiledPolicy
from ...engine.tokens import Keys
from ..models.form import Form
from ..store.database import Database
from ..store.forms import forms as stored_forms
from ..store.forms import training_examples
from . import form_secrets

_REVIEWS_A_ROUND = 20
_YOUNG = 10
"""A form with fewer posts than this is reviewed after each one."""
_ROUNDS_BETWEEN_REVIEWS = 30


class FormCache:
    """All forms, by id and by name. `refresh` runs twice a second, and reloads only what has changed."""

    def __init__(self, db: Database, keys: Keys) -> None:
        self._db = db
        self._keys = keys
        self._lock = threading.Lock()
        self._by_id: dict[int, Form] = {}
        self._by_name: dict[str, Form] = {}
        self._sorted: list[Form] = []
        self._stamp: object = None
        self._in_use: set[int] = set()
        self._server_labels = ServerLabels()
        self._labelled: set[tuple[int, int]] = set()
        self._round = 0
        self._next_review: dict[int, int] = {}

    def named(self, name: str) -> Form | None:
        """The form with this slug or alias."""
        if form := self._by_name.get(name.lower()):
            self._in_use.add(form.id)
        return form

    def by_id(self, id: int) -> Form | None:
        return self._by_id.get(id)

    def all(self) -> list[Form]:
        return list(self._sorted)

    def refresh(self) -> None:
        """Load what changed. If the database is down this raises, and the forms stay as they were."""
        with self._lock, self._db.read() as connection:
            stamp = stored_forms.stamp(connection)
            if stamp == self._stamp:
                return
            forms = {}
            for id, version, labels_version in stored_forms.versions(connection):
                known = self._by_id.get(id)
                if known and (known.version, known.labels_version) == (version, labels_version):
                    forms[id] = known
                elif row := stored_forms.get(connection, id):
                    forms[id] = self._load(connection, id, row, known)
            labelled = {(id, form.labels_version) for id, form in forms.items() if form.labels_version}
            if labelled != self._labelled and (len(forms) > 1 or self._labelled):
                self._server_labels.replace(training_examples.newest_of_all(connection))
                self._labelled = labelled
            self._by_name = {name: form for form in forms.values() for name in form.spec.names}
            self._sorted = sorted(forms.values(), key=lambda form: form.spec.slug.lower())
            self._by_id, self._stamp = forms, stamp

    def review_used(self) -> None:
        """Bring up to date what is known from the past posts of forms in use. It runs once a second."""
        self._round += 1
        due = sorted((self._next_review.get(id, 0), id) for id in list(self._in_use))
        for round, id in due[:_REVIEWS_A_ROUND]:
            if round <= self._round:
                self._in_use.discard(id)
                if form := self._by_id.get(id):
                    self.review(form)

    def review(self, form: Form) -> None:
        """Learn again which of the form's texts and sites are its own."""
        with self._db.read() as connection:
            self._review(connection, form)

    def _review(self, connection: sa.Connection, form: Form) -> None:
        posts = (
            training_examples.sample_past_posts(connection, form.id) if form.compiled.policy.content else []
        )
        compiled, learned = form.compiled, form.compiled.learned
        assert learned is not None
        known = history.learn(posts, form.spec.fields, _score_of, learned.has_spam_with)
        layout = Layout(form.spec.fields, known, _sites_of(form))
        compiled.layout = layout
        compiled.learned = learned.ignoring((*layout.joined, *known.notices), known.repeated)
        self._next_review[form.id] = self._round + (1 if len(posts) < _YOUNG else _ROUNDS_BETWEEN_REVIEWS)

    def _load(self, connection: sa.Connection, id: int, row: Any, known: Form | None) -> Form:
        if known and known.labels_version == row.lessons_version:
            learned = known.compiled.learned
        else:
            examples = training_examples.newest(connection, id)
            learned = Learned(examples, self._server_labels, id)
        spec = form_secrets.load(row.spec, self._keys)
        compiled = CompiledPolicy(resolve(spec.preset, spec.policy), self._keys, f"f{id}", learned)
        prepared(compiled.policy.keywords)
        form = Form(id, row.created_at, row.version, row.lessons_version, spec, compiled)
        # Without labels a form has only harmless texts to learn, so at start-up that can wait for a post.
        if known or row.lessons_version:
            self._review(connection, form)
        else:
            compiled.layout = Layout(spec.fields, sites=_sites_of(form))
        return form


def _sites_of(form: Form) -> tuple[str, ...]:
    """The hosts that the owner has named elsewhere in the form's settings."""
    thanks = host_of(form.spec.redirect or "")
    return (*form.compiled.policy.allowed_origins, *([thanks] if thanks else []))


@lru_cache(maxsize=512)
def _score_of(text: str) -> float:
    """Remembered, since every review of a form asks about the same few texts."""
    return assess({"message": text}).score
