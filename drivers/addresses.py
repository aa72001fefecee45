"""Host names and addresses."""

from ipaddress import ip_address
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_http_url(url: str) -> str:
    """No message repeats the address, since it may hold a secret."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isascii() or not url.isprintable() or " " in url:
        raise ValueError("this is no web address. Write http://HOST:PORT or https://HOST")
    if "@" in parts.netloc:
        raise ValueError("the address holds a user or password. Secrets go in an environment variable or a file")
    return url
