"""What a label, and forgetting it, do to the Doubtful view."""

from gatepost.server.manage.inbox import submissions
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
