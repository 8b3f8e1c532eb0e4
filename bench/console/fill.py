"""Fill a form with submissions made from the corpus, straight into the database.

python -m bench.console.fill DATA_DIR [--rows 1000000] [--form contact] [--database-url URL] [--corpus DIR]
"""

import argparse
import gzip
import json
import random
import time
from collections import Counter
from functools import lru_cache
from pathlib import Path

from gatepost.engine.scoring import found
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox.search_terms import fold, values, words
from gatepost.server.models.ids import time_prefix
from gatepost.server.models.records import to_json
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store.forms import daily_counts
from gatepost.server.store.submissions import search

CORPUS = Path("../shared/corpus")
BATCH = 10_000
_NAMES = ("Ada", "Bram", "Chidi", "Dana", "Emre", "Farah", "Gus", "Hana", "Ines", "Jörg", "Kenji", "Lena")
# The reason, the finding behind it and whether it is doubtful, each as often as it should occur.
_SPAM = (
    [("content", "content", False)] * 11
    + [("honeypot", "honeypot", False)] * 7
    + [("content", "content", True), ("challenge", "too-fast", True)]
)


def messages(corpus):
    rows = []
    for path in sorted(Path(corpus).glob("*.jsonl.gz")):
        with gzip.open(path, "rt", encoding="utf-8") as lines:
            rows += map(json.loads, lines)
    if not rows:
        raise SystemExit(f"There is no corpus in {corpus}.")
    return rows


def fill(services, form, rows, corpus=CORPUS, days=25, weights=None):
    """Add `rows` submissions, spread over the last `days`, each with its own mailbox and order number.

    With `weights`, `form` is a list of forms, which share the rows in those proportions.
    """
    ids = random.Random(2).choices([one.id for one in form], weights, k=rows) if weights else [form.id] * rows
    chance, samples, now = random.Random(1), messages(corpus), services.clock()
    for start in range(0, rows, BATCH):
        batch = [
            _row(
                ids[number], number, now - days * 86400 * (1 - number / rows), chance.choice(samples), chance
            )
            for number in range(start, min(start + BATCH, rows))
        ]
        counts = Counter(
            daily_counts.key(row["form_id"], row["created_at"], row["spam_reason"]) for row in batch
        )
        with services.db.write(durable=False) as connection:
            insert(connection, batch)
            daily_counts.add(connection, counts)


def insert(connection, rows):
    """Store rows of `submissions`, which all have the same keys, in the database's quickest way."""
    _copy(connection, "submissions", rows[0], (tuple(row.values()) for row in rows))


def _copy(connection, table, columns, rows):
    target = f"{table} ({', '.join(columns)})"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(
            f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", list(rows)
        )
        return
    with connection.connection.cursor().copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def index(services):
    """Fill the search index with the server's own terms, splitting a value that recurs only once."""
    terms_of = lru_cache(200_000)(lambda text: " ".join(words(fold(text))))
    batch = f"SELECT seq, form_id, fields FROM submissions WHERE seq > %d ORDER BY seq LIMIT {BATCH}"
    after = 0
    while True:
        with services.db.write(durable=False, long=True) as connection:
            rows = connection.exec_driver_sql(batch % after).all()
            if not rows:
                return
            texts = (
                (seq, " ".join([search.term_of(form_id), *map(terms_of, values(json.loads(fields)))]))
                for seq, form_id, fields in rows
            )
            # Terms are letters and digits, which PostgreSQL reads as a `tsvector` just as they are.
            _copy(connection, "search_index", ("rowid", "terms"), texts)
            after = rows[-1].seq


def _row(form_id, number, when, sample, chance):
    reason, finding, doubtful = chance.choice(_SPAM) if sample["label"] == "spam" else (None, None, False)
    findings = [found(finding).as_dict()] if finding else []
    fields = to_json(
        {
            "name": sample.get("name") or chance.choice(_NAMES),
            "email": f"sender{number}@example.com",
            "order": f"R{number:07}",
            "message": sample["text"],
        }
    )
    return {
        "id": time_prefix(int(when * 1e6)) + f"{chance.getrandbits(52):013x}",
        "form_id": form_id,
        "created_at": int(when * 1000),
        "status": "spam" if reason else "inbox",
        "spam_reason": reason,
        "doubtful": doubtful,
        "score": sum(one["points"] for one in findings),
        "content_score": (0.8 if doubtful else 0.97) if reason == "content" else 0.03,
        "size": len(fields),
        "findings": to_json(findings),
        "meta": '{"origin":"www.example.com","network":"203.0.113.0/24"}',
        "fields": fields,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--form", default="contact")
    parser.add_argument("--database-url")
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    options = parser.parse_args()
    services = open_services(Settings(data_dir=options.data_dir, database_url=options.database_url))
    form = services.forms.named(options.form) or forms.create(services, {"slug": options.form}).form
    started = time.perf_counter()
    fill(services, form, options.rows, options.corpus)
    services.close()
    print(f"{options.rows:,} submissions in {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
