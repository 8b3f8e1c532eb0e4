"""Reading the text and the links of a mail that an owner received."""

import re

DAY = 86_400


def text(mail, kind="plain"):
    return mail.get_body((kind,)).get_content()


def links(mail, purpose):
    """Those of the plain part, which must be those of the HTML part too."""
    found = [
        re.findall(rf'http[^\s"]+/links/{purpose}-[^\s"]+', text(mail, kind)) for kind in ("plain", "html")
    ]
    assert found[0] == found[1]
    return found[0]
