"""Keeps every form in memory, so that a post needs no query to find its settings."""

import threading

from ...engine.content import Learned
from ...engine.presets import resolve
from ...engine.submission import Setup
from ...engine.tokens import Keys
from ..models.form import Form
from ..store import forms as stored_forms
from ..store import training_examples
from ..store.database import Database
from . import form_secrets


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

    def named(self, name: str) -> Form | None:
        """The form with this slug or alias."""
        return self._by_name.get(name.lower())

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
                    if known and known.labels_version == row.lessons_version:
                        learned = known.setup.learned
                    else:
                        examples = training_examples.newest(connection, id)
                        learned = Learned(examples) if examples else None
                    spec = form_secrets.load(row.spec, self._keys)
                    setup = Setup(resolve(spec.preset, spec.policy), self._keys, f"f{id}", learned)
                    forms[id] = Form(id, row.created_at, row.version, row.lessons_version, spec, setup)
            self._by_name = {name: form for form in forms.values() for name in form.spec.names}
            self._sorted = sorted(forms.values(), key=lambda form: form.spec.slug.lower())
            self._by_id, self._stamp = forms, stamp
