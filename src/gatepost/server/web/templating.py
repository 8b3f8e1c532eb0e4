"""The Jinja set-up that all of the server's pages share."""

import jinja2


def environment(package: str) -> jinja2.Environment:
    """A Jinja environment for the package's `templates` folder, with autoescape and StrictUndefined."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
