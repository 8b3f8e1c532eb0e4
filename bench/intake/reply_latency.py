"""Whether a reply's latency tells a real post from spam: python -m bench.intake.reply_latency [--posts N]

Posts of each kind take turns in random order, against a real server. "Told apart" is how often the better of
"spam is faster" and "spam is slower" is right about one pair of posts. 50% is a guess.
"""

import argparse
import bisect
import random
import statistics
import tempfile
import time
from pathlib import Path

from harness.http import Receiver
from harness.server import Server

KINDS = {
    "real": {"message": "Do you open on Sundays, and is there parking?"},
    "keyword": {"message": "Do you open on Sundays, and is there roulette?"},
    # Of the same length in tokens. Only this one is read by the filter's second stage.
    "pitch": {"message": "We can get you more leads, may I send prices?"},
    "trap": {"message": "Do you open on Sundays, and is there parking?", "_gotcha": "x"},
}
_WORDS = ["red ", "blue ", "green ", "north ", "south ", "east ", "west ", "top ", "back ", "front "]
"""Each post differs, or it would count as a repeat, and be scored from memory."""
CASES = {
    "text": ({}, None),
    "spam not kept": ({"keep_spam_days": 0}, None),
    "1 MB file": ({}, {"cv": ("cv.pdf", b"x" * 2**20)}),
}


def measure(form, files, posts):
    times = {kind: [] for kind in KINDS}
    turns = [kind for kind in KINDS for _ in range(posts)]
    random.Random(1).shuffle(turns)
    for kind in turns:
        fields = KINDS[kind] | {"room": "".join(random.choices(_WORDS, k=5))}
        started = time.perf_counter()
        form.post(fields, files=files).raise_for_status()
        times[kind].append((time.perf_counter() - started) * 1000)
        time.sleep(0.02)  # Lets a delivery finish, so that it does not slow the next post.
    return times


def told_apart(real, spam):
    real = sorted(real)
    slower = sum(bisect.bisect(real, one) for one in spam) / (len(real) * len(spam))
    return max(slower, 1 - slower)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--posts", type=int, default=200, help="of each kind, in each case")
    posts = parser.parse_args().posts
    with (
        tempfile.TemporaryDirectory() as folder,
        Receiver() as receiver,
        Server(Path(folder) / "data", outbound_allow="127.0.0.1") as server,
    ):
        print("| Case | Kind | Median, ms | Told apart |\n|---|---|--:|--:|")
        for case, (policy, files) in CASES.items():
            form = server.form(policy={"keywords": ["roulette"], **policy}, webhooks=[receiver.hook().url])
            times = measure(form, files, posts)
            for kind, taken in times.items():
                share = "" if kind == "real" else f"{told_apart(times['real'], taken):.0%}"
                print(f"| {case} | {kind} | {statistics.median(taken):.2f} | {share} |")


if __name__ == "__main__":
    main()
