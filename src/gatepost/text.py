"""Makes text from outside safe to show, for the commands and the server alike."""


def printable(text: str) -> str:
    """One line, with a space for each character that a terminal would obey or PostgreSQL refuse."""
    return "".join(character if character.isprintable() else " " for character in text)
