"""One write to InfluxDB, and what its answer means for the data."""

import base64
import json
import math
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from enum import Enum, auto
from typing import NamedTuple

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from drivers.history.settings import InfluxSettings

_LONGEST_WAIT_S = 3600.0
# These come with 400, but no line is to blame: without this, every line would be set aside.
_SETTINGS_AT_FAULT = re.compile(r"either orgID or org|HTTP request (to an|was sent to) HTTPS", re.IGNORECASE)
_REMEDIES = {
    400: 'Check "url" and "org"',
    401: "Check the token",
    403: "Give the token the right to write to the bucket",
    404: 'Create the bucket or database, or check "bucket", "org" and "api"',
}


class Verdict(Enum):
    ACCEPTED = auto()
    REFUSED = auto()
    TOO_LARGE = auto()
    TRY_LATER = auto()
    NEEDS_A_PERSON = auto()


class Answer(NamedTuple):
    verdict: Verdict
    problem: str = ""
    wait_s: float = 0.0


class InfluxServer:
    """The client's own writers give up, or never retry, so both APIs are called directly."""

    def __init__(self, settings: InfluxSettings, token: str | None) -> None:
        self._timeout_ms = max(1, round(settings.timeout_s * 1000))
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"}
        self._secrets = [token] if token else []
        if token and settings.api == 1 and ":" in token:
            basic = base64.b64encode(token.encode()).decode()
            self._headers["Authorization"] = f"Basic {basic}"
            self._secrets += filter(None, [basic, token.partition(":")[2]])
        elif token:
            self._headers["Authorization"] = f"Token {token}"
        if settings.api == 1:
            self._path, self._query = "/write", [("db", settings.bucket)]
        else:
            self._path, self._query = "/api/v2/write", [("org", settings.org), ("bucket", settings.bucket)]
        self._client = InfluxDBClient(settings.url, ssl_ca_cert=settings.ca_file and str(settings.ca_file))

    def close(self) -> None:
        self._client.close()

    def write(self, body: str) -> Answer:
        try:
            _, status, headers = self._client.api_client.call_api(
                self._path,
                "POST",
                query_params=[*self._query, ("precision", "ms")],
                header_params=dict(self._headers),
                body=body.encode(),
                _request_timeout=self._timeout_ms,
            )
        except ApiException as error:
            return self._judge(error.status or 0, error.body or error.reason or "", error.headers or {})
        except (HTTPError, OSError) as error:
            cause = getattr(error.__cause__ or error, "strerror", None)
            return Answer(Verdict.TRY_LATER, f"it does not answer ({self._shown(cause or type(error).__name__)})")
        if status != 204 and "html" in headers.get("Content-Type", ""):
            return Answer(Verdict.NEEDS_A_PERSON, 'a web page answers in its place. Check "url"')
        return Answer(Verdict.ACCEPTED)

    def _judge(self, status: int, body: str | bytes, headers: Mapping[str, str]) -> Answer:
        said = body.decode(errors="replace") if isinstance(body, bytes) else body
        with suppress(ValueError, AttributeError):
            answer = json.loads(said)
            said = str(answer.get("message") or answer.get("error") or said)
        problem = f"it answers {status}: {self._shown(said)}" if status else self._shown(said)
        if status in (400, 422) and not _SETTINGS_AT_FAULT.search(said):
            return Answer(Verdict.REFUSED, problem)
        if status == 413:
            return Answer(Verdict.TOO_LARGE, problem)
        if status in (408, 429) or status >= 500:
            return Answer(Verdict.TRY_LATER, problem, _retry_after_s(headers.get("Retry-After", "")))
        remedy = _REMEDIES.get(status, 'Check "url"' if status else 'Check "url" and "ca_file"')
        return Answer(Verdict.NEEDS_A_PERSON, f"{problem}. {remedy}")

    def _shown(self, text: str) -> str:
        """A server or a proxy may repeat the request's headers in its answer."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:200].rstrip(".")


def _retry_after_s(header: str) -> float:
    try:
        wait_s = float(header)
    except ValueError:
        try:
            wait_s = parsedate_to_datetime(header).timestamp() - time.time()
        except ValueError:
            return 0.0
    return min(wait_s, _LONGEST_WAIT_S) if math.isfinite(wait_s) else 0.0
