"""Who may read. Where rare fish live is sensitive, so the pages are guarded like the API."""

import ipaddress
import secrets
from base64 import b64decode
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from pipeline.errors import ConfigError

_SHORTEST_TOKEN = 16
_OPEN_TO_MONITORS = "/api/v1/health"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; script-src 'self'; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "private, no-cache",
}

_Next = Callable[[Request], Awaitable[Response]]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(host: str, token: str | None) -> None:
    """Refuse to serve other machines without a token, or with one that can be guessed."""
    remedy = (
        f"Set MARKRECAP_TOKEN to a secret of at least {_SHORTEST_TOKEN} characters, such as the "
        'output of: python -c "import secrets; print(secrets.token_urlsafe())"'
    )
    if token is None and not is_loopback(host):
        raise ConfigError(f"Serving on '{host}' opens the results to other machines. {remedy}")
    if token is not None and len(token) < _SHORTEST_TOKEN:
        raise ConfigError(f"The access token is too short. {remedy}")


def guard(token: str | None) -> Callable[[Request, _Next], Awaitable[Response]]:
    """Return middleware that lets in the token's holders or, without one, this machine."""

    async def admit(request: Request, proceed: _Next) -> Response:
        response = _refusal(request, token) or await proceed(request)
        response.headers.update(_HEADERS)
        return response

    return admit


def _refusal(request: Request, token: str | None) -> Response | None:
    if token is None:
        # A foreign site can point its own name at this machine, but the name still shows.
        if is_loopback(request.url.hostname or ""):
            return None
        return JSONResponse({"detail": "Without MARKRECAP_TOKEN, only localhost is served."}, 403)
    if request.scope["path"] == _OPEN_TO_MONITORS:
        return None
    if secrets.compare_digest(_presented(request.headers.get("Authorization", "")), token.encode()):
        return None
    return JSONResponse(
        {"detail": "Send the access token as a Bearer token, or as the password of any user."},
        401,
        {"WWW-Authenticate": 'Basic realm="markrecap", charset="UTF-8"'},
    )


def _presented(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode("latin-1")
    try:
        return b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
