"""What the console tells the owner of a server that is set up badly."""

from harness.owner import Owner, text_in
from harness.server import Server


def test_warnings_carry_their_remedy(tmp_path, vendor):
    with Server(tmp_path / "data", trusted_proxies=None, **vendor.settings) as server, Owner(server) as owner:
        owner.set_up()
        assert owner.post("/start", name="Say hello", slug="contact", notify=owner.email).is_success
        form = server.form(notify=[owner.email], policy={"captcha": {"mode": "always", "secret": "wrong"}})
        form.post({"message": "hello", "cf-turnstile-response": vendor.token()})
        text = text_in(owner.get(f"/forms/{form.slug}/overview"))
        for remedy in (
            "Set GATEPOST_SMTP_URL",
            "Copy the site key and secret",
            "add it to GATEPOST_TRUSTED_PROXIES",
        ):
            assert remedy in text
        assert "See all 3 warnings" in owner.get(f"/forms/{form.slug}").text
        contact = server.api.get("/forms/contact").json()
        assert (contact["name"], contact["notify"]) == ("Say hello", [owner.email])
