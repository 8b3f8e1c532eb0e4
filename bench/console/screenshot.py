"""Take the manual's screenshots. Every message and name in them is made up.

python -m bench.console.screenshot [docs/images]
"""

import io
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from gatepost.engine.addresses import parse_address
from gatepost.server.manage.accounts import sessions, users
from gatepost.server.manage.forms import forms
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from harness import chromium, wedding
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
    ("Inès Dubois", "Bonjour, faites-vous des portillons de 90 cm de large ?", {}),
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
    """Fill a database. Returns a session's token, and the id of the sales pitch."""
    clock = Clock(time.time() - len(MESSAGES) * 17_000)
    services = open_services(Settings(data_dir=data_dir), clock=clock)

    def create(slug, name, **values):
        return forms.create(services, {"slug": slug, "name": name, **values}).form

    contact = create("contact", "Contact", policy={"keywords": ["casino"]})
    create("quotes", "Quote requests")
    rsvp = create("rsvp", "RSVP")
    for reply in wedding.replies(24):
        clock.advance(5)
        post(
            services, rsvp, {name: reply[name] for name in ("name", "attending", "guests", "meal", "events")}
        )
    ids = {}
    for number, (name, message, more) in enumerate(MESSAGES):
        clock.advance(16_900)
        fields = {"name": name, "email": f"visitor{number}@example.com", "message": message, **more}
        ids[name] = post(services, contact, fields)
    user = users.create(services, "jo@example.com", PASSWORD)
    token = sessions.start(services, user, "", parse_address(""))
    services.close()
    return token, ids["Best Ranking Team"]


def save_small(png, path):
    """Reduce it to a palette, which the console's flat colours survive."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def main():
    images = Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images")
    with tempfile.TemporaryDirectory() as folder:
        token, pitch = stock(Path(folder) / "data")
        # Each picture's page, and its height in CSS pixels.
        shots = {
            "submissions": ("forms/contact?status=all", 756),
            "verdict": (f"submissions/{pitch}", 680),
            "install": ("forms/quotes/install", 930),
            "table": ("forms/rsvp/table", 742),
        }
        with (
            Server(Path(folder) / "data", public_url="https://forms.example.com") as server,
            sync_playwright() as playwright,
        ):
            browser = chromium.launch(playwright)
            context = browser.new_context(device_scale_factor=1.25)
            context.add_cookies([{"name": "gatepost_session", "value": token, "url": server.url}])
            page = context.new_page()
            for name, (path, height) in shots.items():
                page.set_viewport_size({"width": 1280, "height": height})
                page.goto(f"{server.url}/console/{path}")
                save_small(page.screenshot(), images / f"{name}.png")
            browser.close()


if __name__ == "__main__":
    main()
