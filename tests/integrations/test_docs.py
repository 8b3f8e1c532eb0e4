"""Every Python sample in the library's pages runs, and each view in one tells a person from a bot."""

import asyncio
import re

import httpx
import pytest

from gatepost.testing import bot, person
from tests.integrations.common import MESSAGE, ROOT, SECRET

PAGES = ("README.md", "docs/library.md", "docs/django.md", "docs/flask.md", "docs/fastapi.md")
SAMPLES = [
    sample
    for page in PAGES
    for sample in re.findall(r"```python\n(from .*?)```", (ROOT / page).read_text(), re.DOTALL)
]
"""The samples that are whole programs, which start with an import."""


def post_to_asgi(app, data):
    async def post():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http:
            return await http.post("http://site.test/", data=data)

    return asyncio.run(post())


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
def test_a_sample(sample, django_site, capsys):
    names = {"__name__": "sample"}
    exec(sample, names)
    if "integrations" not in sample:
        assert "assert" in sample
        return
    for data in (person(MESSAGE, secret=SECRET), bot(MESSAGE)):
        if "fastapi" in sample:
            reply = post_to_asgi(names["app"], data)
        elif "flask" in sample:
            reply = names["app"].test_client().post("/", data=data)
        else:
            reply = django_site(names.get("contact") or names["ContactView"].as_view()).post("/", data)
        assert reply.headers["location"] == "/thanks/"
    assert capsys.readouterr().out == f"{MESSAGE['message']} 0\n"
