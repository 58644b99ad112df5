"""Who may ask, and how much they may send. All of it is decided before a request's body is read."""

import base64
import hmac
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from orchestrator.service.refusals import Refused
from orchestrator.service.settings import Settings, is_loopback

HEALTH = "/health"
_HOST = re.compile(r"(?:\[([0-9a-fA-F:]+)\]|([\w.-]+))(?::\d+)?")
_EVERY_ANSWER = {
    "Content-Security-Policy": (  # Swagger UI writes its styles inline
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def refusal(error: Refused) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, error.status, error.headers)


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        received = 0

        async def receive_counted() -> Message:
            """A chunked body does not state its length."""
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._settings.max_upload_bytes:
                raise HTTPException(
                    413, self._too_large()
                )  # the only kind that FastAPI's parser lets through
            return message

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _EVERY_ANSWER.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._check(Headers(scope=scope), scope["path"])
        except Refused as error:
            await refusal(error)(scope, receive, send_marked)
        else:
            await self._app(scope, receive_counted, send_marked)

    def _check(self, headers: Headers, path: str) -> None:
        host, token = headers.get("host", ""), self._settings.token
        # Without a token, any site could point a name of its own at 127.0.0.1 and so become the same origin.
        if token is None and not ((name := _HOST.fullmatch(host)) and is_loopback(name[1] or name[2])):
            raise Refused(
                403,
                "Without a token, this service answers only to localhost and 127.0.0.1. "
                "Use one of those names, or start it with a token.",
            )
        if headers.get("origin", f"http://{host}").lower() not in (
            f"http://{host.lower()}",
            f"https://{host.lower()}",
        ):
            raise Refused(403, "This request comes from another site's page. Use the service's own page.")
        if token and path != HEALTH and not hmac.compare_digest(_offered(headers), token.encode()):
            raise Refused(
                401,
                'This service needs its token. Send the header "Authorization: Bearer TOKEN". '
                "In a browser, give the token as the password, with any user name.",
                {"WWW-Authenticate": 'Basic realm="spicefit: the password is the token"'},
            )
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > self._settings.max_upload_bytes:
            raise Refused(413, self._too_large())

    def _too_large(self) -> str:
        return (
            f"The upload is larger than {self._settings.max_upload:g} MB, which is the limit. "
            "Thin the data, or ask the operator to raise --max-upload."
        )


def _offered(headers: Headers) -> bytes:
    """The token that a request carries. Browsers send Basic with every link, and to this origin alone."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            return b""
    return value.strip().encode() if scheme.lower() == "bearer" else b""
