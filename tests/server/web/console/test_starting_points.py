"""The Install page's snippets, the folded policy page, and the manual inside the console."""

import re

import pytest

from gatepost.server.web.console import manual
from gatepost.server.web.console.forms.install import STARTING_POINTS
from harness.owner import snippet, text_in


@pytest.mark.parametrize("kind", STARTING_POINTS)
def test_a_snippet_has_the_trap_and_an_enctype_where_it_has_a_file(owner, form, kind):
    html = snippet(owner, form, kind)
    assert f'action="{form.url}"' in html
    assert '<div hidden><input name="_gotcha"' in html
    assert ('enctype="multipart/form-data"' in html) == ('type="file"' in html) == (kind in ("quote", "job"))


def test_a_presets_card_says_what_it_uses_and_turns_off(owner, form):
    text = text_in(owner.get(f"/forms/{form.slug}/policy"))
    verified = re.search(r"Needs your Turnstile keys\. Uses (.*?)\. Turns off (.*?)\.", text)
    on, off = (set(names.split(", ")) for names in verified.groups())
    assert on >= {"the rate limit", "traps", "challenges"} and on.isdisjoint(off)
    assert off >= {"timing", "behaviour", "reputation", "the content filter"}
    balanced = re.search(r"Right for most forms\. Uses ([^.]*)\. Verified", text)
    assert set(balanced[1].split(", ")) == on | off


def test_every_link_from_the_policy_to_the_manual_leads_somewhere(owner, form):
    links = set(re.findall(r'href="/console(/manual/[^"]+)"', owner.get(f"/forms/{form.slug}/policy").text))
    assert len(links) > 5
    for path, _, anchor in (link.partition("#") for link in links):
        page = owner.get(path)
        assert page.status_code == 200
        assert not anchor or f'id="{anchor}"' in page.text
    assert owner.get("/manual/..%2FREADME.md").status_code == 404


def test_the_manual_is_grouped_as_its_index_and_shows_no_screenshot(owner):
    index = owner.get("/manual/index.md").text
    for pages in manual.contents().values():
        for name in pages:
            assert f'href="{name}"' in index
            page = owner.get(f"/manual/{name}")
            assert page.status_code == 200
            assert not re.search(r'<img|href="\.\./|!\[', page.text.partition("<article")[2])
    wordpress = owner.get("/manual/wordpress.md").text
    assert [group for group in manual.contents() if f"<h2>{group}</h2>" not in wordpress] == []
    assert "<code>examples/wordpress/gatepost-akismet.php</code>" in wordpress
