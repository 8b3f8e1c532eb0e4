"""What an owner does on a page of the console, and the accessibility audit."""

from pathlib import Path

AXE = Path(__file__).parents[2] / "js/node_modules/axe-core/axe.min.js"
LOOKS = ((1280, "light"), (375, "dark"))
_VIOLATIONS = "axe.run({resultTypes: ['violations'], preload: false}).then((all) => all.violations)"
MARKUP = '"><img src=x onerror=alert(1)><b class=injected>'


def audit(page):
    """No violation of any axe rule and no sideways scrolling, wide and light, then narrow and dark."""
    page.wait_for_load_state()
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    for width, scheme in LOOKS:
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        found = page.evaluate(_VIOLATIONS)
        assert [(one["id"], [node["html"] for node in one["nodes"]]) for one in found] == [], (
            page.url,
            width,
        )
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (page.url, width)
    page.set_viewport_size({"width": 1280, "height": 900})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()
    page.wait_for_load_state()
