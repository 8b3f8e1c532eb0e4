"""The public routes beside the submit path."""

from collections.abc import Awaitable, Callable
from urllib.parse import unquote

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import BaseRoute, Route

from ....browser import assets, contract
from ....engine.hosts import host_of
from ....engine.submission import Client
from ....i18n import languages
from ....replies import problems
from ....replies.problems import Problem
from ....replies.reply import Reply, as_json
from ...errors import DatabaseError
from ...models.form import Form
from ...services import Services
from ..visitors import Visitors, headers_of
from . import challenge, pages, replies
from .body import Body, declared_length
from .stream import Budget, Disconnected, Stream
from .submit import ROUTE

_MAX_ANSWER_BYTES = 64 * 1024


def routes(services: Services) -> list[BaseRoute]:
    own = _Routes(services)
    return [
        Route("/token", _for_scripts(own.token), methods=["GET", "OPTIONS"]),
        Route("/puzzle", _for_scripts(own.puzzle), methods=["GET", "OPTIONS"]),
        Route(challenge.PATH, own.answer, methods=["POST"]),
        Route("/thanks", own.thanks),
        *(Route(f"/{name}", _asset) for name in assets.NAMES),
    ]


class _Routes:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._visitors = Visitors(services)
        self._budget = Budget(services.settings.max_buffered_bytes)

    async def token(self, request: Request) -> Reply:
        form, after = self._form(request), request.query_params.get("after", "")
        language = languages.named(request.query_params.get("language"), form.spec.language)
        opening = contract.token_document(form.compiled, self._services.clock(), after, language)
        base = self._visitors.base_url(request.scope, request.headers)
        return as_json(opening | {"thanks": f"{base}/thanks"})

    async def puzzle(self, request: Request) -> Reply:
        form = self._form(request)
        coroutine = contract.puzzle(form.compiled, self._client(request, form))
        return as_json(await self._services.gate_runner.arun(coroutine))

    async def answer(self, request: Request) -> Response:
        services, headers = self._services, headers_of(request.scope)
        stream = Stream(request.receive, services.settings.body_timeout, self._budget)
        language = languages.browser_language(headers)
        try:
            length = declared_length(headers)
            if length is None or length > _MAX_ANSWER_BYTES or "multipart" in headers.get("content-type", ""):
                raise problems.malformed("This address takes only the answer of a challenge page.")
            posted = await Body(headers, services.settings).read(stream, [])
            language = languages.named(posted.get(languages.FIELD)) or language
            form = challenge.form_of(services, posted)
            client = self._client(request, form)
            return _response(await challenge.answer(services, form, client, posted, language))
        except Disconnected:
            return Response(status_code=400)
        except (Problem, DatabaseError) as error:
            problem = error if isinstance(error, Problem) else problems.unavailable()
            page = pages.refusal(problem, {}, services.root_path, language)
            return HTMLResponse(page, problem.status, pages.HEADERS)
        finally:
            stream.release()

    async def thanks(self, request: Request) -> Response:
        # After the redirect, the browser still names the page that held the form.
        referer = request.headers.get("referer", "")
        host, ours = host_of(referer), self._visitors.base_url(request.scope, request.headers)
        back = host and not referer.startswith(f"{ours}/") and referer
        language = languages.named(request.query_params.get("language")) or languages.browser_language(
            request.headers
        )
        page = pages.render("thanks.html", language, back=back, back_host=host, root=self._services.root_path)
        return HTMLResponse(page, headers=pages.HEADERS)

    def _form(self, request: Request) -> Form:
        """The form that the query names: by its path in `action`, or its slug, alias or key in `form`."""
        action = unquote(request.query_params.get("action", ""))
        route = ROUTE.fullmatch(action.removeprefix(self._services.root_path)) or ROUTE.fullmatch(action)
        name = (route and route[1]) or request.query_params.get("form", "").strip()
        if form := self._services.forms.named(name):
            return form
        raise problems.form_not_found()

    def _client(self, request: Request, form: Form) -> Client:
        headers = headers_of(request.scope)
        address = self._visitors.address(request.scope, headers)
        return Client(form.compiled, address, headers, self._services.clock())


def _for_scripts(handler: Callable[[Request], Awaitable[Reply]]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        if request.method == "OPTIONS":
            allowed = replies.preflight(request.headers).headers
            return Response(None, 204, {name.decode(): value.decode() for name, value in allowed})
        try:
            return _response(await handler(request))
        except Problem as problem:
            return _response(as_json(problem.document(), problem.status))

    return endpoint


def _response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers)


async def _asset(request: Request) -> Response:
    return _response(assets.serve(request.scope["path"].rpartition("/")[2], request.headers))
