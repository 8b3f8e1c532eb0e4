"""A table's search and per-field filters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import Invalid
from ...store.submissions.search import Term
from ..inbox.search_terms import Query, fold, searchable, words
from .columns import Cells

MOST_FILTERS = 10
_MAX_INDEX_TERMS = 6


class FieldFilter(NamedTuple):
    name: str
    value: str
    exact: bool
    """If true, the answer must equal `value`, which may be blank. If not, it must contain its words."""


class Selection:
    def __init__(self, typed: str = "", filters: Sequence[FieldFilter] = ()) -> None:
        if len(filters) > MOST_FILTERS:
            raise Invalid(f"A table takes at most {MOST_FILTERS} filters.")
        self.typed, self.filters = typed, filters
        self._search = Query(typed)
        self._exact = [one for one in filters if one.exact]
        self._worded = [(one.name, Query(one.value)) for one in filters if not one.exact]

    def __bool__(self) -> bool:
        return bool(self.typed or self.filters)

    def index_terms(self) -> list[Term]:
        """Terms that the search index has for every row that matches."""
        terms = [
            *self._search.index_terms(),
            *(term for _, query in self._worded for term in query.index_terms()),
        ]
        terms += [Term(word, False) for one in self._exact for word in words(fold(one.value))]
        return sorted(set(terms), key=lambda term: (-len(term.text), term))[:_MAX_INDEX_TERMS]

    def is_found(self, row: Any) -> bool:
        """Whether a stored row matches the search. As in a list, a search with no words matches nothing."""
        search = self._search
        return not self.typed or bool(search.terms and search.matches(searchable(row.fields, row.meta)))

    def passes(self, cells: Cells) -> bool:
        for name, value, _ in self._exact:
            if value not in (cells.get(name) or [""]):
                return False
        return all(query.matches(fold(" ".join(cells.get(name, ())))) for name, query in self._worded)
