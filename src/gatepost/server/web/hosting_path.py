"""Takes the path that the server is hosted under off a request, unless the proxy has done so already."""

from collections.abc import Iterable

from starlette.routing import BaseRoute, Mount, Route

from .public.submit import ROUTE


class HostingPath:
    """Removes `root` from a path, but only if the rest is one of our routes.

    `root` may equal one of our own prefixes. Under `/f`, both `/f/f/contact` and `/f/contact` must work.
    """

    def __init__(self, root: str, routes: Iterable[BaseRoute]) -> None:
        paths = {route.path for route in routes if isinstance(route, Route | Mount)}
        self._root = root
        self._below_root = f"{root}/"
        self._root_is_a_page = root in paths
        self._first_segments = frozenset(map(_first_segment, paths))

    def strip(self, path: str) -> str:
        if not path.startswith(self._below_root):
            return "/" if path == self._root and not self._root_is_a_page else path
        rest = path[len(self._root) :]
        return rest if ROUTE.fullmatch(rest) or _first_segment(rest) in self._first_segments else path


def _first_segment(path: str) -> str:
    return path[1:].partition("/")[0]
