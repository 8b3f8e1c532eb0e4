"""The shipped model, in two stages. The second, in `intent`, reads only what the first finds suspicious.

The first stage is three scorers of a message's words, and classifiers that weigh those scores with its shape.
The `links` classifier knows comment and link spam. `pitch` knows sales letters and scams, which often have
no link at all, and `foreign-pitch` stands in for it outside English. The more suspicious one decides.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from math import exp, log, log1p

import numpy as np

from gatepost.engine.content.addresses import Addresses
from gatepost.engine.content.cascade import Cascade
from gatepost.engine.content.intent import IntentModel, is_installed
from gatepost.engine.content.lexicon import Lexicon
from gatepost.engine.content.meaning import Meaning, Reading
from gatepost.engine.content.message import Message
from gatepost.engine.content.shape import Shape
from gatepost.engine.content.wording import Wording

SPAM_ODDS = log(0.7 / 0.3)
SURE_ODDS = log(0.9 / 0.1)
_MOSTLY_FOREIGN = 0.3


@dataclass(frozen=True, slots=True)
class Model:
    wording: Wording
    meaning: Meaning
    addresses: Addresses
    classifiers: Mapping[str, Mapping[str, float]]
    """For each classifier, its `bias` and the weight of each measure."""
    sure_from: float = SURE_ODDS
    """The log-odds that hardly any real message reaches, and that therefore earn a score of 0.9."""
    intent: IntentModel | None = None
    """The second stage. None where the `model` extra is not installed."""
    cascade: Cascade = field(default_factory=Cascade)

    def needs_reading(self, odds: float, classifier: str) -> bool:
        return self.intent is not None and self.cascade.is_open(odds, classifier)

    def evidence(self, messages: Sequence[Message], shapes: Sequence[Shape]) -> list[Shape]:
        """Each message's shape, joined by the readers' scores: all that the classifiers see."""
        wordings = self.wording.read([message.words for message in messages])
        addresses = iter(self.addresses.read([message.links for message in messages if message.links]))
        links = [next(addresses) if message.links else None for message in messages]
        return list(map(_evidence, messages, shapes, wordings, self.meaning.read(messages), links))

    def classify(self, evidence: Shape) -> tuple[float, str]:
        """The highest log-odds that a classifier gives, and that classifier's name."""
        verdicts = []
        for name in ("links", "foreign-pitch" if "foreign" in evidence else "pitch"):
            weights = self.classifiers[name]
            total = weights["bias"]
            for measure, value in evidence.items():
                total += weights.get(measure, 0.0) * value
            verdicts.append((total, name))
        return max(verdicts)

    def chance(self, odds: float) -> float:
        """The score for some log-odds. Past 0.7 it climbs slowly, and reaches 0.9 at `sure_from`."""
        if odds > self.sure_from:
            odds += SURE_ODDS - self.sure_from
        elif odds > SPAM_ODDS:
            odds = SPAM_ODDS + (odds - SPAM_ODDS) * (SURE_ODDS - SPAM_ODDS) / (self.sure_from - SPAM_ODDS)
        return 1 / (1 + exp(-max(odds, -30)))


def _evidence(
    message: Message, shape: Shape, wording: tuple[float, float], meaning: Reading, links: float | None
) -> Shape:
    spam, pitch = wording
    words = len(message.tokens)
    long = log(words / 60) if words > 60 else 0.0
    evidence = {
        **shape,
        "text": spam,
        "pitch-text": pitch,
        "meaning": meaning.spam,
        "pitch-meaning": meaning.pitch,
        "words": log1p(min(words, 60)),
        "long": long,
    }
    if meaning.foreign > _MOSTLY_FOREIGN:
        evidence["foreign"] = 1
    if words < 24:
        evidence["short"] = log(24 / max(words, 3))
    if words > 200:
        evidence["very-long"] = min(log(words / 200), 1.5)
    if links is not None:
        # Few real messages in the corpus link to a site that is not English, so less is made of those.
        links = min(links, 1.2 if "foreign" in evidence else 2.5)
        evidence |= {"link-words": links, "long-linked": long, "meaning-linked": meaning.spam}
    return evidence


def load(folder: Traversable, *, second_stage: bool = True) -> Model:
    """The model that `python -m training` wrote into a folder."""
    with folder.joinpath("weights.npz").open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        tables = dict(arrays)
    for table in tables.values():
        table.flags.writeable = False
    settings = json.loads(folder.joinpath("classifiers.json").read_text("utf-8"))
    return Model(
        Wording(tables["wording"], **settings["wording"]),
        Meaning(Lexicon(tables["lexicon"]), tables["meaning"], **settings["meaning"]),
        Addresses(tables["addresses"], **settings["addresses"]),
        settings["classifiers"],
        settings["sure_from"],
        IntentModel(folder) if second_stage else None,
        Cascade(**settings.get("cascade", {})),
    )


@cache
def shipped() -> Model:
    return load(files(__package__), second_stage=is_installed())
