"""Gatepost keeps spam out of public forms."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Action", "Finding", "Gate", "Guard", "Policy", "Submission", "Verdict", "Weight"]

if TYPE_CHECKING:
    from .engine.gate import Gate, Weight
    from .engine.policy import Policy
    from .engine.submission import Submission
    from .engine.verdict import Action, Finding, Verdict
    from .guard import Guard
else:
    # Imported on first use, so that `gatepost --help` does not wait for NumPy and pydantic.
    _MODULES = {
        "Gate": ".engine.gate",
        "Guard": ".guard",
        "Policy": ".engine.policy",
        "Submission": ".engine.submission",
        "Weight": ".engine.gate",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES.get(name, ".engine.verdict"), __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
