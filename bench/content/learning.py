"""Replays sites to measure what an owner's labels add.

Some rows of one half of a site are labelled, and the other half is scored. The figures mean something only
for a model that was trained without these sites.
"""

import argparse
import random
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from gatepost.engine.content import Learned, assess_all, assessment, term_hashes_of
from gatepost.engine.content import model as models
from gatepost.engine.content.learning import apply_labels
from gatepost.engine.content.server_labels import ServerLabels
from gatepost.engine.fields.separation import separate
from training.corpus import DEFAULT_CORPUS, read_corpus

THRESHOLD = 0.7
CERTAIN = 0.9
SITES = ("form_chrisrisner", "form_edwin", "form_willy")
COUNTS = (1, 10, 50, 100)


class Post(NamedTuple):
    """A row, read by the models once."""

    spam: bool
    alone: float
    """Its score with no labels."""
    example: bytes
    arguments: tuple[Any, ...]
    """What the filter passed to `apply_labels`, after the labels."""

    def score(self, learned: Learned) -> float:
        return apply_labels(learned, *self.arguments)[0]


def read_post(model: models.Model, fields: Mapping[str, object], spam: bool) -> Post:
    written = separate(fields).fields
    with mock.patch.object(assessment, "apply_labels", wraps=apply_labels) as spy:
        alone = assess_all([(written, None)], model)[0].score
    return Post(spam, alone, term_hashes_of(written, alone), spy.call_args.args[1:])


def taught(posts: Sequence[Post]) -> Learned:
    return Learned((post.spam, post.example) for post in posts)


def plans(earlier: Sequence[Post], elsewhere: Sequence[Post]) -> Iterator[tuple[str, Learned]]:
    """The ways of labelling. An owner's first label is on spam, so the first one here is too."""
    spam = [post for post in earlier if post.spam]
    ordered = [spam[0], *(post for post in earlier if post is not spam[0])]
    yield "0", Learned([])
    for count in COUNTS:
        yield str(count), taught(ordered[:count])
    yield "50, all spam", taught(spam[:50])
    yield (
        "Up to 50 mistakes",
        taught([post for post in earlier if (post.alone > THRESHOLD) != post.spam][:50]),
    )
    server = ServerLabels()
    server.replace((1, post.spam, post.example) for post in elsewhere)
    yield "Other forms", Learned([], server)


def replay(posts: Sequence[Post], elsewhere: Sequence[Post], orders: int) -> dict[str, np.ndarray]:
    """For each plan, the mean shares of spam caught, of real messages flagged, and of those made certain."""
    results = defaultdict(list)
    for seed in range(orders):
        chance = random.Random(seed)
        shuffled = chance.sample(posts, len(posts))
        earlier, later = shuffled[: len(posts) // 2], shuffled[len(posts) // 2 :]
        spam, alone = np.array([post.spam for post in later]), np.array([post.alone for post in later])
        for name, learned in plans(earlier, chance.sample(elsewhere, min(400, len(elsewhere)))):
            scores = np.array([post.score(learned) for post in later])
            flagged, made_certain = scores > THRESHOLD, (scores >= CERTAIN) & (alone < CERTAIN)
            results[name].append((flagged[spam].mean(), flagged[~spam].mean(), made_certain[~spam].mean()))
    return {name: np.mean(rates, axis=0) for name, rates in results.items()}


def report(sites: Mapping[str, Sequence[Post]], orders: int) -> None:
    results = {}
    for site, posts in sites.items():
        elsewhere = [post for other in sites if other != site for post in sites[other]]
        real = sum(not post.spam for post in posts)
        results[f"`{site}` | {len(posts) - real} / {real}"] = replay(posts, elsewhere, orders)
    names = list(next(iter(results.values())))
    mean = {name: np.mean([rates[name] for rates in results.values()], axis=0) for name in names}
    print(f"Spam caught / real flagged, by labels; means of {orders} orders\n")
    print(f"| Site | Spam / real rows | {' | '.join(names)} |\n|---|--:|{'--:|' * len(names)}")
    for title, rates in {**results, "Mean |": mean}.items():
        cells = (f"{caught:.1%} / {wrong:.2%}" for caught, wrong, _ in rates.values())
        print(f"| {title} | {' | '.join(cells)} |")
    print(f"\nReal messages that labels made certain: at most {max(rates[2] for rates in mean.values()):.2%}")


def cost(posts: Sequence[Post]) -> None:
    sample = random.Random(0).sample(posts, min(len(posts), 600))
    started = time.process_time()
    learned = taught(sample[:100])
    fitted = time.process_time()
    for post in sample:
        post.score(learned)
    each = 1000 * (time.process_time() - fitted) / len(sample)
    print(f"100 labels take {1000 * (fitted - started):.1f} ms to fit, and add {each:.2f} ms to a message")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.content.learning", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--model", type=Path, help="a folder of weights; by default the shipped ones")
    parser.add_argument(
        "--sites",
        nargs="+",
        default=SITES,
        help="sources with spam and real messages; A+B mixes two into one",
    )
    parser.add_argument("--shuffles", type=int, default=10, help="how many orders of the rows to average")
    options = parser.parse_args()

    model = models.load(options.model) if options.model else models.shipped()
    corpus = read_corpus(options.corpus)
    sites = {
        site: [read_post(model, row.fields, row.spam) for row in corpus if row.source in site.split("+")]
        for site in options.sites
    }
    for site, posts in sites.items():
        if not 10 <= sum(post.spam for post in posts) <= len(posts) - 10:
            parser.error(f"{site} needs at least 10 rows of spam and 10 real ones")
    report(sites, options.shuffles)
    cost([post for posts in sites.values() for post in posts])


if __name__ == "__main__":
    main()
