"""Replays sites to measure what an owner's labels add.

Some rows of one half of a site are labelled, and the other half is scored. The figures mean something only
for a model that was trained without these sites.
"""

import argparse
import random
import time
from pathlib import Path

import numpy as np

from gatepost.engine.content import Learned, assess_all, term_hashes_of
from gatepost.engine.content import model as models
from gatepost.engine.content.server_labels import ServerLabels
from training.corpus import DEFAULT_CORPUS, Row, read_corpus

THRESHOLD = 0.7
SITES = ("form_gabeluci", "form_bloggerbust", "form_jdieter", "form_chrisrisner")


def scores(model: models.Model, rows: list[Row], learned: Learned | None = None) -> np.ndarray:
    batches = ([(row.fields, learned) for row in rows[at : at + 32]] for at in range(0, len(rows), 32))
    return np.array([one.score for batch in batches for one in assess_all(batch, model)])


def examples(rows: list[Row], alone: np.ndarray, chosen: list[int]) -> list[tuple[bool, bytes]]:
    return [(rows[at].spam, term_hashes_of(rows[at].fields, float(alone[at]))) for at in chosen]


def replay(
    model: models.Model, sites: dict[str, list[Row]], site: str, shuffles: int
) -> dict[str, np.ndarray]:
    """For each way of labelling, the mean shares of spam caught and of real messages flagged."""
    rows = sites[site]
    alone, spam = scores(model, rows), np.array([row.spam for row in rows])
    results: dict[str, list[tuple[float, float]]] = {}
    for seed in range(shuffles):
        chance = random.Random(seed)
        order = chance.sample(range(len(rows)), len(rows))
        earlier, later = order[: len(rows) // 2], order[len(rows) // 2 :]
        mistakes = [at for at in earlier if (alone[at] > THRESHOLD) != spam[at]]
        server = ServerLabels()
        server.replace(
            (1, row.spam, term_hashes_of(row.fields))
            for other in sorted(sites.keys() - {site})
            for row in chance.sample(sites[other], min(200, len(sites[other])))
        )
        plans = {
            "none": None,
            **{str(count): Learned(examples(rows, alone, earlier[:count])) for count in (10, 50, 100)},
            "50 mistakes": Learned(examples(rows, alone, mistakes[:50])),
            "other forms": Learned([], server),
        }
        for name, learned in plans.items():
            scored = scores(model, [rows[at] for at in later], learned) if learned else alone[later]
            flagged = scored > THRESHOLD
            rates = flagged[spam[later]].mean(), flagged[~spam[later]].mean()
            results.setdefault(name, []).append(rates)
    return {name: np.mean(rates, axis=0) for name, rates in results.items()}


def cost(model: models.Model, rows: list[Row]) -> None:
    sample = random.Random(0).sample(rows, min(len(rows), 600))
    labelled = examples(sample, scores(model, sample), list(range(100)))
    started = time.process_time()
    learned = Learned(labelled)
    print(f"\nFitting 100 labels: {1000 * (time.process_time() - started):.1f} ms")
    for title, labels in (("no labels", None), ("100 labels", learned)):
        started = time.process_time()
        scores(model, sample[100:], labels)
        each = 1000 * (time.process_time() - started) / len(sample[100:])
        print(f"Scoring with {title}: {each:.2f} ms a message, in batches")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.content.learning", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--model", type=Path, help="a folder of weights; by default the shipped ones")
    parser.add_argument("--sites", nargs="+", default=SITES, help="sources with both spam and real messages")
    parser.add_argument("--shuffles", type=int, default=5)
    options = parser.parse_args()

    model = models.load(options.model) if options.model else models.shipped()
    corpus = read_corpus(options.corpus)
    sites = {site: [row for row in corpus if row.source == site] for site in options.sites}
    results = {site: replay(model, sites, site, options.shuffles) for site in sites}
    plans = list(results[options.sites[0]])
    results["mean"] = {plan: np.mean([rates[plan] for rates in results.values()], axis=0) for plan in plans}
    print("Spam caught / real flagged, by labels\n")
    print(f"| Site | {' | '.join(plans)} |\n|---|{'--:|' * len(plans)}")
    for site, rates in results.items():
        print(f"| {site} | {' | '.join(f'{caught:.1%} / {wrong:.1%}' for caught, wrong in rates.values())} |")
    cost(model, [row for rows in sites.values() for row in rows])


if __name__ == "__main__":
    main()
