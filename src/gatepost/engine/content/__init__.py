"""The content filter: a shipped model, named rules, and what each form's owner has taught it."""

from gatepost.engine.content.assessment import Assessment, assess, assess_all, warm
from gatepost.engine.content.explain import CLUES
from gatepost.engine.content.keywords import find_keyword
from gatepost.engine.content.learning import Learned
from gatepost.engine.content.term_hashes import term_hashes_of

__all__ = ["CLUES", "Assessment", "Learned", "assess", "assess_all", "find_keyword", "term_hashes_of", "warm"]
