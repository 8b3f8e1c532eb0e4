"""An `email` policy that follows the standard one, but skips parsing and folding where it can.

Left to itself, the library makes a class for every header, parses it and folds it again. That is most of
what a mail costs.
"""

from email.headerregistry import Address, BaseHeader, HeaderRegistry
from email.policy import EmailPolicy
from functools import lru_cache
from typing import Any

_LINE = 78
_registry = HeaderRegistry()
_class_of = lru_cache(64)(_registry.__getitem__)
_parse_once = lru_cache(64)(_registry)


class _Headers(HeaderRegistry):
    def __getitem__(self, name: str) -> type[BaseHeader]:
        return _class_of(name)

    def __call__(self, name: str, value: Any) -> BaseHeader:
        # Every mail has the same few of these, and the library reads each of them many times.
        if name.lower() in ("content-type", "to") and isinstance(value, str):
            return _parse_once(name, value)
        return super().__call__(name, value)


class _Policy(EmailPolicy):
    def header_store_parse(self, name: str, value: Any) -> tuple[str, Any]:
        """A value that needs neither encoding nor folding is written as it is, and parsed only if read."""
        if type(value) in (str, Address):
            text = str(value)
            if text.isascii() and text.isprintable() and "=?" not in text and len(f"{name}: {text}") <= _LINE:
                return name, text
        return super().header_store_parse(name, value)


# Seven-bit bodies pass through every server, and their lines stay short however long the visitor's are.
POLICY = _Policy(linesep="\r\n", max_line_length=_LINE, cte_type="7bit", header_factory=_Headers())
