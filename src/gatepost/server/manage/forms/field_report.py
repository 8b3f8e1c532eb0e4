"""What the filter makes of each of a form's fields, for its owner to check."""

from dataclasses import dataclass, field

from ....engine.fields.identity import identify
from ....engine.fields.layout import Why
from ....engine.fields.separation import separate
from ....engine.fields.values import texts_in
from ...models.form import Form
from ...services import Services
from ...store.forms import training_examples

_MAX_FIELDS = 60


@dataclass(slots=True)
class FieldReport:
    path: str
    example: str
    """Its newest value."""
    role: str
    """`name`, `email`, `subject` or `message`, if it is taken for one in that post."""
    supplied: Why | None
    """Why that value counts as the form's own, if it does."""
    values: set[str] = field(default_factory=set)


def field_reports(services: Services, form: Form) -> list[FieldReport]:
    """The fields of recent submissions. The inbox comes first, since bots invent fields."""
    services.forms.review(form)
    with services.db.read() as connection:
        posts = [post for post in training_examples.sample_past_posts(connection, form.id) if not post.spam]
    layout = form.compiled.layout
    reports: dict[str, FieldReport] = {}
    for post in sorted(posts, key=lambda post: not post.delivered):
        paths = identify(post.fields, layout.settings).paths
        roles = dict.fromkeys(paths.name, "name")
        roles |= {paths.email: "email", paths.subject: "subject", paths.message: "message"}
        supplied = dict(separate(post.fields, layout, post.origin).supplied)
        for path, value in dict(texts_in(post.fields)).items():
            if path not in reports and len(reports) < _MAX_FIELDS:
                reports[path] = FieldReport(path, value, roles.get(path, ""), supplied.get(path))
            if report := reports.get(path):
                report.values.add(value)
    return list(reports.values())
