"""Recipients that depend on a field's value."""

import pytest

from gatepost.server.errors import Invalid
from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import deleting, submissions
from gatepost.server.models.form import FormSpec
from harness.in_process import InProcess
from harness.smtp import new_mailbox
from harness.stored import make_form, post

ALL, SALES, HR = "all@example.com", "sales@example.com", "hr@example.com"
RULES = [
    {"field": "topic", "equals": "Größe", "notify": [SALES]},
    {"field": "topic", "equals": "jobs", "notify": [HR, SALES]},
    {"field": "order.rush", "equals": True, "notify": [HR]},
    {"field": "seats", "equals": 2, "notify": [HR]},
]


def waiting(services, id):
    return sorted(
        one.destination for one in deliveries.submission_deliveries(services, id) if one.state == "pending"
    )


@pytest.mark.parametrize(
    ("fields", "recipients"),
    [
        ({}, (ALL,)),
        ({"topic": " GRÖSSE "}, (SALES,)),
        ({"topic[]": ["jobs", "Größe"]}, (SALES, HR)),
        ({"order": {"rush": True}}, (HR,)),
        ({"seats": "2"}, (HR,)),
        ({"seats": 2}, (HR,)),
        ({"topic": "jobs and more", "other": "jobs", "order": "rush"}, (ALL,)),
        ({"topic": "x@example.org", "notify_rules": RULES}, (ALL,)),
    ],
)
def test_who_gets_a_message(fields, recipients):
    assert FormSpec(slug="a", notify=[ALL], notify_rules=RULES).recipients_for(fields) == recipients


@pytest.mark.parametrize("fault", [{"notify": "{email}"}, {"notify": []}, {"equals": " "}, {"field": None}])
def test_a_faulty_rule_is_refused_by_name(fault):
    with pytest.raises(Invalid, match=f"notify_rules.0.{next(iter(fault))}"):
        forms.revised(None, {"slug": "a", "notify_rules": [RULES[0] | fault]})


def test_unsent_mail_follows_the_rules_as_they_change(services):
    form = make_form(services, notify=[ALL], notify_rules=RULES)
    usual, size, deleted = (post(services, form, {"topic": topic}) for topic in ("none", "Größe", "größe"))
    held = post(services, form, {"topic": "Größe", "message": "casino"})
    assert (waiting(services, usual), waiting(services, size)) == ([ALL], [SALES])
    deletion = deleting.delete(services, form, [deleted])

    form = forms.update(services, "contact", {"notify_rules": [RULES[0] | {"notify": [HR]}]}).form
    submissions.label(services, [held], "legit")
    deleting.undo(services, form, deletion.stamp)
    assert [waiting(services, id) for id in (usual, size, held)] == [[ALL], [HR], [HR]]
    assert HR in waiting(services, deleted)
    assert ALL not in waiting(services, deleted)

    forms.update(services, "contact", {"notify_rules": []})
    assert [waiting(services, id) for id in (usual, size, held, deleted)] == [[ALL]] * 4


def test_a_message_back_from_spam_goes_by_todays_rules(site):
    first, second = new_mailbox(), new_mailbox()
    id = post(site.services, make_form(site.services, notify=[first]), {"topic": "jobs"})
    submissions.label(site.services, [id], "spam")
    forms.update(site.services, "contact", {"notify_rules": [RULES[1] | {"notify": [second]}]})
    submissions.label(site.services, [id], "legit")
    assert (len(site.mails(first)), len(site.mails(second))) == (0, 1)


def test_the_delivery_page_adds_keeps_and_removes_rules(services):
    make_form(services, notify=[ALL])
    user, page = InProcess(services).user(), "/forms/contact/delivery"

    def rules():
        return forms.get(services, "contact").spec.notify_rules

    typed = {"rule-1-field": "topic", "rule-1-equals": "Jobs", "rule-1-notify": "nobody"}
    refused = user.save(page, typed)
    assert (refused.status_code, rules()) == (422, ())
    assert "Rule 1, recipients" in refused.text
    assert 'value="Jobs"' in refused.text
    user.save(page, typed | {"rule-1-notify": f"{HR}, {SALES}"})
    user.save(page, {"from_name": "The Shop"})
    assert [rule.notify for rule in rules()] == [(HR, SALES)]
    user.save(page, {"rule-1-remove": "on"})
    assert rules() == ()
