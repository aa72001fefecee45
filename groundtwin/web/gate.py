"""What every request passes first: host, origin, token, size and rate."""

import asyncio
import secrets
import time
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from config.web import WebSettings
from drivers.addresses import is_loopback

MOST_BODY_BYTES = 16_384
REQUESTS_AT_ONCE, REQUESTS_PER_S = 20, 300.0
LONGEST_WAIT_S = 3.0
CHANGES_AT_ONCE, CHANGES_PER_S = 100, 10.0
GUESSES_AT_ONCE, GUESSES_PER_S = 30, 1.0

_MOST_ADDRESSES = 1000
_OPEN_PATHS = ("/", "/healthz")  # these, and the page's own files, say nothing about the plant
_HEADERS = {
    # plotly styles its figures inline; scripts come from the service alone.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Access:
    """Who may do what. In a demo on loopback the page gets a token of its own, so a configured one stays secret."""

    def __init__(self, settings: WebSettings, token: str | None, demo: bool) -> None:
        self.local = is_loopback(settings.host)
        self.page_token = secrets.token_urlsafe() if demo and self.local else None
        self._tokens = [known.encode() for known in (token, self.page_token) if known]
        self._names = {_hostname(f"//{name}") for name in (*settings.names, settings.host)} - {""}

    @property
    def changes_allowed(self) -> bool:
        return bool(self._tokens)

    def accepts(self, authorization: str) -> bool:
        scheme, _, given = authorization.partition(" ")
        matches = [secrets.compare_digest(given.strip().encode("latin-1"), token) for token in self._tokens]
        return scheme.lower() == "bearer" and any(matches)

    def knows_host(self, host: str) -> bool:
        """A page elsewhere can point a name of its own at this machine, but never a numeric address."""
        name = _hostname(f"//{host}")
        with suppress(ValueError):
            if ip_address(name) and not self.local:
                return True
        return is_loopback(name) or name in self._names

    def knows_origin(self, origin: str, host: str) -> bool:
        name = _hostname(origin)
        behind_proxy = name in self._names and not is_loopback(name)
        return behind_proxy or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")


class _Allowance:
    """A token bucket."""

    def __init__(self, most: float, per_s: float) -> None:
        self._most, self._per_s = most, per_s
        self._left, self._at_s = most, time.monotonic()

    def wait_s(self) -> float:
        now_s = time.monotonic()
        self._left, self._at_s = min(self._most, self._left + (now_s - self._at_s) * self._per_s), now_s
        return max(0.0, (1 - self._left) / self._per_s)

    def spend(self) -> None:
        self._left -= 1


class _Refusal(Exception):
    def __init__(self, status: int, detail: str) -> None:
        headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}.get(status)
        self.response = JSONResponse({"detail": detail}, status, headers)


class Gate:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access
        self._requests = _Allowance(REQUESTS_AT_ONCE, REQUESTS_PER_S)
        self._changes = _Allowance(CHANGES_AT_ONCE, CHANGES_PER_S)
        self._guesses: dict[str, _Allowance] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            await self._take_turn()
            self._admit(scope)
            if scope["method"] not in ("GET", "HEAD"):
                self._spend_change()
                receive = await _whole_body(receive)
                MutableHeaders(scope=scope)["Content-Type"] = "application/json"  # `curl -d` says otherwise
        except _Refusal as refusal:
            await refusal.response(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    async def _take_turn(self) -> None:
        """Requests beyond the rate wait, which leaves the loop to the cycle. Those who hang up cannot pile up."""
        if (wait_s := self._requests.wait_s()) > LONGEST_WAIT_S:
            raise _Refusal(429, f"More than {REQUESTS_PER_S:g} requests a second. Wait a moment.")
        self._requests.spend()
        await asyncio.sleep(wait_s)

    def _admit(self, scope: Scope) -> None:
        headers, access = Headers(scope=scope), self._access
        host = headers.get("host", "localhost")
        if not access.knows_host(host):
            raise _Refusal(403, 'The service is not known by that host name. Add it to "web.names".')
        if "origin" in headers and not access.knows_origin(headers["origin"], host):
            raise _Refusal(403, "Requests from the pages of another site are refused.")
        path = scope["path"]
        if scope["method"] in ("GET", "HEAD") and (access.local or path in _OPEN_PATHS or path.startswith("/static/")):
            return
        if not access.changes_allowed:
            raise _Refusal(401, 'Changes are off, since the service has no token. See "web.token_env".')
        if "authorization" not in headers:
            raise _Refusal(401, 'This needs the token. Send "Authorization: Bearer TOKEN".')
        self._check_token(headers["authorization"], scope["client"][0])

    def _check_token(self, authorization: str, address: str) -> None:
        if address not in self._guesses and len(self._guesses) >= _MOST_ADDRESSES:
            del self._guesses[next(iter(self._guesses))]
        guesses = self._guesses.setdefault(address, _Allowance(GUESSES_AT_ONCE, GUESSES_PER_S))
        if guesses.wait_s():
            raise _Refusal(429, "Too many wrong tokens have come from this address. Wait a moment.")
        if not self._access.accepts(authorization):
            guesses.spend()
            raise _Refusal(401, "The token is wrong.")

    def _spend_change(self) -> None:
        if self._changes.wait_s():
            raise _Refusal(429, f"More than {CHANGES_PER_S:g} changes a second. Wait a moment.")
        self._changes.spend()


async def _whole_body(receive: Receive) -> Receive:
    body, more = b"", True
    while more:
        message = await receive()
        if message["type"] != "http.request":
            raise _Refusal(400, "The request was cut short.")
        body, more = body + message.get("body", b""), message.get("more_body", False)
        if len(body) > MOST_BODY_BYTES:
            raise _Refusal(413, f"The body is over {MOST_BODY_BYTES:,} bytes.")
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay


def _hostname(url: str) -> str:
    try:
        parts = urlsplit(url)
        return "" if "@" in parts.netloc else parts.hostname or ""
    except ValueError:
        return ""
