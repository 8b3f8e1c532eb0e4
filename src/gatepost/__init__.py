"""Gatepost keeps spam out of public forms."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Action", "Finding", "Guard", "Policy", "Submission", "Verdict"]

if TYPE_CHECKING:
    from .engine.policy import Policy
    from .engine.submission import Submission
    from .engine.verdict import Action, Finding, Verdict
    from .guard import Guard
else:
    # Imported on first use, so that `gatepost --help` does not wait for NumPy and pydantic.
    _MODULES = {"Guard": ".guard", "Policy": ".engine.policy", "Submission": ".engine.submission"}

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES.get(name, ".engine.verdict"), __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
