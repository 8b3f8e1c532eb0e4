"""Copies of corpus rows that make up for two of its gaps.

Most of its spam shows the tool that posted it, and a model fitted on that alone never learns to read. And
hardly any of its real messages links to a shop or a firm, as a customer's does.
"""

import dataclasses
import random
import re

from gatepost.engine.content.text import unmask
from training.corpus import Row

_MARKED_UP = re.compile(
    r"<a\s[^<>]*?href ?= ?[\"']?(?P<html>[^\s\"'<>]+)[^<>]*>(?P<html_words>.*?)</a>"
    r"|\[url=[\"']?(?P<forum>[^\]\"']+)[\"']?\](?P<forum_words>.*?)\[/url\]"
    r"|\[(?P<markdown_words>[^\[\]]*)\]\((?P<markdown>http[^\s()]+)[^()]*\)",
    re.I | re.S,
)
_LINK = re.compile(r"(?:https?://|www\.)[^\s<>\[\]\"]+", re.I)
_ENQUIRIES = (
    "banking77",
    "rsics",
    "hint3",
    "product_questions",
    "job_briefs",
    "askubuntu",
    "complaints_tr",
    "ijcnlp_feedback",
)


def retype(rows: list[Row]) -> list[Row]:
    """Every third comment spam as a person would have typed it: one plain link, whole lines, no name."""
    copies = []
    for row in [row for row in rows if row.spam and row.source.startswith("form_")][::3]:
        text = _MARKED_UP.sub(_plainly, unmask(row.fields["text"])[0])
        if links := _LINK.findall(f"{text} {row.fields.get('url', '')}"):
            before, _, after = text.partition(links[0])
            typed = " ".join(f"{before} {links[0]} {_LINK.sub(' ', after)}".split())
            copies.append(dataclasses.replace(row, fields={"text": typed}, retyped=True))
    return copies


def relink(rows: list[Row]) -> list[Row]:
    """Every eighth real enquiry, followed by a link from a model-written message of either label."""
    chance = random.Random(0)
    links = sorted({link for row in rows if row.written for link in _LINK.findall(row.fields["text"])})
    enquiries = [row for row in rows if row.source in _ENQUIRIES]
    return [
        dataclasses.replace(
            row, fields={"text": f"{row.fields['text']} {chance.choice(links)}"}, relinked=True
        )
        for row in enquiries[::8]
    ]


def _plainly(match: re.Match[str]) -> str:
    return " ".join(filter(None, match.groups()))
