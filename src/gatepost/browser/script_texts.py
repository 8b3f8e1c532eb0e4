"""What the scripts say to a visitor. The server sends it, so the scripts do not grow with the languages."""


def form_texts(language: str) -> dict[str, str]:
    """The texts of `embed.js`. `language` is a tag from the request; an unknown one gets English."""
    return {
        "sending": "Sending…",
        "checking": "One moment… If a check appears, please complete it.",
        "success": "Thank you. Your message has been sent.",
        "error": "Your message was not sent. Please check your connection and try again.",
        "again": "Send again",
    }


def challenge_texts(language: str) -> dict[str, str]:
    """The texts of the challenge page's script."""
    return {
        "working": "Checking your browser. This takes a moment…",
        "done": "The check is done. Fill in what is missing, and send again.",
    }
