"""What a label, and forgetting it, do to the Doubtful view."""

from gatepost.engine.labels import regression
from gatepost.server.manage.accounts import users
from gatepost.server.manage.inbox import submissions, undo
from gatepost.server.models.records import Filter
from harness.stored import make_form, post


def test_forgetting_a_label_hides_nothing_that_may_be_real(services):
    form = make_form(services)
    held, real = (post(services, form, {"message": text}) for text in ("Our casino night", "A roof"))
    bot = post(services, form, {"message": "Hello", "_gotcha": "http://spam.example"})

    def doubtful_after(label):
        submissions.label(services, [held, real, bot], label)
        items, _ = submissions.page(services, form, "spam", None, 9, only=Filter(doubtful=True))
        return [item.id for item in items]

    assert doubtful_after(None) == [held]
    assert doubtful_after("spam") == []
    assert doubtful_after(None) == [real, held]


def test_undoing_fifty_labels_refits_the_filter_once(services, monkeypatch):
    form = make_form(services)
    ids = [post(services, form, {"message": f"Is roof {number} mended?"}) for number in range(50)]
    submissions.label(services, ids[:2], "legit")
    user = users.create(services, "jo@example.com", "a password that is long enough").id
    step = undo.remember(services, user, "", [undo.act(services, form, "spam", ids)])
    submissions.label(services, ids[-1:], "legit")
    submissions.delete(services, ids[-2:-1])
    fitted = []
    monkeypatch.setattr(regression, "fit", fitted.append)
    undo.undo(services, user, step.id)

    # What the deleted one taught stays, as does the label that was given since.
    assert [sorted(is_spam for is_spam, _ in examples) for examples in fitted] == [[False] * 3 + [True]]
    inbox, _ = submissions.page(services, form, "inbox", None, 99, oldest_first=True)
    assert [one.label for one in inbox] == ["legit"] * 2 + [None] * 46 + ["legit"]
