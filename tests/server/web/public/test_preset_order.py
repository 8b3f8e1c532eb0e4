"""The presets with a provider's CAPTCHA check the trap first, as the set-ups that they reproduce do."""

import pytest


@pytest.mark.parametrize("preset", ["verified", "layered", "silent"])
@pytest.mark.parametrize("with_token", [False, True])
def test_a_filled_trap_is_thanked_and_the_provider_is_not_asked(server, vendor, preset, with_token):
    form, token = server.form(preset=preset, policy={"captcha": {"secret": vendor.SECRET}}), vendor.token()
    sent = {"message": "Hello", "_gotcha": "bot"} | ({"cf-turnstile-response": token} if with_token else {})
    assert form.post(sent).status_code == 200
    assert (form.only()["spam_reason"], vendor.asked_about(token)) == ("honeypot", [])
