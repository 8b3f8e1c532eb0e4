"""Take the README's screenshot. Every message and name in it is made up.

python -m bench.console.screenshot [docs/console.png]
"""

import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from gatepost.engine.addresses import parse_address
from gatepost.server.manage.accounts import sessions, users
from gatepost.server.manage.forms import forms
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from harness import chromium
from harness.owner import PASSWORD
from harness.server import Server
from harness.stored import post
from harness.waiting import Clock

# Oldest first: name, message, and any other field.
MESSAGES = (
    ("Ruth Okafor", "Could you quote for 40 metres of chestnut fencing, with one field gate?", {}),
    ("Daniel Weiß", "Liefern Sie auch nach Österreich? Wir bräuchten zwei Tore bis Mai.", {}),
    (
        "Best Ranking Team",
        "We can put your website on the first page of Google. Reply for our SEO price list!",
        {},
    ),
    ("Priya Nair", "The gate arrived today and it is lovely. Which oil do you recommend?", {}),
    ("xKqTzWm", "Nice site, visit mine", {"_gotcha": "https://spam.example"}),
    ("佐藤 花", "庭用の小さな門は注文できますか。幅は90センチです。", {}),
    ("Tomás Reyes", "Our school is holding a casino night. Would you donate a bench for the raffle?", {}),
    ("Ingrid Holm", "I would like to move Thursday's fitting to the afternoon, if you can.", {}),
    (
        "Crypto Desk",
        "Earn $5,000 a day from home with our bitcoin robot, guaranteed: https://spam.example",
        {},
    ),
    ("Maria Olsen", "One hinge cracked in the frost. Can you send another?", {"_subject": "Order 2291"}),
)


def stock(data_dir):
    """Returns a session's token."""
    clock = Clock(time.time() - len(MESSAGES) * 17_000)
    services = open_services(Settings(data_dir=data_dir), clock=clock)
    form = forms.create(
        services, {"slug": "contact", "name": "Contact", "policy": {"keywords": ["casino"]}}
    ).form
    for slug, name in (("quotes", "Quote requests"), ("jobs", "Job applications")):
        forms.create(services, {"slug": slug, "name": name})
    for number, (name, message, more) in enumerate(MESSAGES):
        clock.advance(16_900)
        post(
            services,
            form,
            {"name": name, "email": f"visitor{number}@example.com", "message": message, **more},
        )
    token = sessions.start(
        services, users.create(services, "jo@example.com", PASSWORD), "", parse_address("")
    )
    services.close()
    return token


def main():
    with tempfile.TemporaryDirectory() as folder:
        token = stock(Path(folder) / "data")
        with (
            Server(Path(folder) / "data", public_url="https://forms.example.com") as server,
            sync_playwright() as playwright,
        ):
            browser = chromium.launch(playwright)
            context = browser.new_context(viewport={"width": 1280, "height": 756}, device_scale_factor=1.5)
            context.add_cookies([{"name": "gatepost_session", "value": token, "url": server.url}])
            page = context.new_page()
            page.goto(f"{server.url}/console/forms/contact?status=all")
            page.screenshot(path=sys.argv[1] if len(sys.argv) > 1 else "docs/console.png")
            browser.close()


if __name__ == "__main__":
    main()
