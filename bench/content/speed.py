"""The content filter's processor time and memory: `python -m bench.content.speed`."""

import argparse
import dataclasses
import random
import statistics
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

from gatepost.engine.content import Learned, assess, assess_all, find_keyword, term_hashes_of, warm
from gatepost.engine.content.model import shipped

MEGABYTE = 1_000_000
TOGETHER = 25
_WRITTEN = Path(__file__).parents[2] / "training/written"


def texts(pattern: str, count: int, size: int = 500) -> list[str]:
    """Distinct texts, so that the table's rows are not all in the processor's cache."""
    lines = [
        line
        for path in sorted(_WRITTEN.glob(pattern))
        for line in path.read_text("utf-8").splitlines()
        if not line.startswith("#")
    ]
    chance = random.Random(0)
    return [" ".join(chance.sample(lines, 30))[:size] for _ in range(count)]


def posts(pattern: str, count: int = 500) -> list[dict[str, str]]:
    return [
        {"name": "Ada Byron", "email": "ada@example.org", "message": text} for text in texts(pattern, count)
    ]


def milliseconds(work: Callable[[object], object], inputs: list, rounds: int = 7) -> float:
    """The median, over rounds, of the mean processor time for one input."""
    means = []
    for _ in range(rounds):
        start = time.process_time()
        for each in inputs:
            work(each)
        means.append((time.process_time() - start) / len(inputs) * 1000)
    return statistics.median(means)


def by_kind(kinds: dict[str, tuple[list, Learned | None]], rounds: int) -> None:
    """The kinds take turns, so that a slow spell of the machine falls on them all."""
    times, first_stage = (
        defaultdict(list),
        partial(assess_all, model=dataclasses.replace(shipped(), intent=None)),
    )
    for _, title, size in product(range(rounds), kinds, (1, TOGETHER)):
        inputs, learned = kinds[title]
        groups = [[(post, learned) for post in inputs[at : at + size]] for at in range(0, len(inputs), size)]
        times[title, size].append(milliseconds(first_stage, groups, 1) / size)
    for title in kinds:
        alone, together = (statistics.median(times[title, size]) for size in (1, TOGETHER))
        print(f"  {title}: {alone:.2f}, {together:.2f}")


def largest_bodies() -> dict[str, dict]:
    units = [
        "a",
        "a ",
        "<a ",
        "<a href=",
        "[url=",
        "http://",
        "](http",
        "a.",
        "a@",
        " \n",
        "аa",
        "a\u200b",
        "ﷺ",
        "字",
    ]
    bodies = {repr(unit): {"message": unit * (MEGABYTE // len(unit.encode()))} for unit in units}
    bodies["combining marks"] = {"message": "a" + "\u0315\u0300" * (MEGABYTE // 4)}
    bodies["1,000 fields"] = {f"field{at}": text for at, text in enumerate(texts("ham-e*", 1000, 990))}
    bodies["250,000 list items"] = {"items": ["a"] * (MEGABYTE // 4)}
    bodies["330,000 empty lists"] = {"items": [[] for _ in range(MEGABYTE // 3)]}
    return bodies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=25)
    rounds = parser.parse_args().rounds
    tracemalloc.start()
    warm()
    loaded = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    print(f"Memory for weights and lists, without onnxruntime's: {loaded / MEGABYTE:.1f} MB")

    real = posts("ham-letters*")
    examples = [(True, term_hashes_of(post)) for post in posts("spam-*", 1500)]
    examples += [(False, term_hashes_of(post)) for post in posts("ham-e*", 500)]
    few, most = Learned(examples[1410:1510]), Learned(examples)
    print(f"First stage, for a name, e-mail and 500 characters, in ms: alone, and {TOGETHER} together")
    by_kind(
        {
            "real, English": (real, None),
            "real, mixed scripts": (posts("ham-languages*"), None),
            "spam, with its explanation": (posts("spam-p*"), None),
            "real, on a form with 100 labels": (real, few),
            "real, on a form with 2,000 labels": (real, most),
        },
        rounds,
    )

    intent = shipped().intent
    for size in (50, 200, 500, 5000):
        passages = [intent.tokenize([text]) for text in texts("ham-letters*", 20, size)]
        print(f"Second stage, for {size:,} characters: {milliseconds(intent.read, passages, 3):.1f} ms")

    tracemalloc.start()
    held = Learned(examples)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    building = milliseconds(Learned, [examples])
    print(f"Building from {len(held):,} labels: {building:.1f} ms, {size / MEGABYTE:.1f} MB")

    keywords = ("casino", "a b", "字句")
    for title, work in (
        ("score", lambda body: assess(body, most)),
        ("keywords", lambda body: find_keyword(body, keywords)),
    ):
        times = sorted((milliseconds(work, [body], 3), name) for name, body in largest_bodies().items())
        print(
            f"Slowest 1 MB bodies, {title}: " + ", ".join(f"{name} {ms:.0f} ms" for ms, name in times[:-4:-1])
        )


if __name__ == "__main__":
    main()
