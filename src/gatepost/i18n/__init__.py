"""The texts that visitors read, their translations, and the choice of a language."""
