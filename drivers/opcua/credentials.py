"""Who we are to an OPC UA server, and which server we believe."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import rsa

from drivers.links.device import Untrusted
from drivers.opcua.certificates import date_problem, fingerprint, load_certificate, load_key, load_revocations, names
from drivers.opcua.settings import OpcUaSettings
from drivers.secrets import read_secret
from twin.errors import InputError

_CERTIFICATE_ENDINGS = (".der", ".pem", ".crt", ".cer")


class Pair(NamedTuple):
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey


class Credentials:
    """Files that cannot be used raise InputError at once. Dates are judged at each connect, since they run out."""

    def __init__(self, link: OpcUaSettings) -> None:
        self._link = link
        self.password = read_secret(link.password_env, link.password_file)
        self.ours = _pair(link.certificate, link.private_key)
        self.user = _pair(link.user_certificate, link.user_private_key)
        self.pinned = load_certificate(link.server_certificate) if link.server_certificate else None
        self.application_uri = self._application_uri()
        self._trusted: list[x509.Certificate] = []
        self._revoked: list[x509.CertificateRevocationList] = []
        if link.trusted_certificates:
            self._load_trust(link.trusted_certificates)

    def date_problems(self, in_days: float = 0.0) -> Iterator[str]:
        for whose, certificate in (
            ("our", self.ours and self.ours.certificate),
            ("the user's", self.user and self.user.certificate),
            ("the pinned server", self.pinned),
        ):
            if certificate and (problem := date_problem(certificate, in_days)):
                yield f"{whose} certificate {problem}"

    def check_server(self, certificate: x509.Certificate, application_uri: str) -> None:
        """Raise Untrusted unless this is a certificate that the plant file trusts, for this very server."""
        uris = names(certificate, x509.UniformResourceIdentifier)
        problem = self._distrust(certificate) or date_problem(certificate)
        if not problem and application_uri not in uris:
            problem = f"is for {', '.join(uris) or 'no URI'}, but the server is {application_uri}. Renew it there"
        if problem:
            raise Untrusted(f"the server's certificate {fingerprint(certificate)} {problem}")

    def _distrust(self, certificate: x509.Certificate) -> str:
        if self.pinned:
            return (
                "" if certificate == self.pinned else 'is not the one in "server_certificate". Check, and pin it anew'
            )
        for revoked in self._revoked:
            entry = revoked.get_revoked_certificate_by_serial_number(certificate.serial_number)
            if entry is not None and revoked.issuer == certificate.issuer:
                return "has been revoked"
        if certificate in self._trusted:
            return ""
        authority = next((trusted for trusted in self._trusted if _issued(trusted, certificate)), None)
        if authority is None:
            return 'is not in "trusted_certificates", nor signed by an authority there. Check it, and add it'
        if problem := date_problem(authority):
            return f"comes from an authority whose own {problem}"
        # An authority signs for many servers, so only the name tells this one from the others.
        hosts, host = names(certificate, x509.DNSName, x509.IPAddress), str(urlsplit(self._link.url).hostname)
        if host not in map(str.lower, hosts):
            return f'is for {", ".join(hosts) or "no host"}, not {host}. Use that name in "url", or pin it'
        return ""

    def _application_uri(self) -> str:
        stated = self._link.application_uri
        if self.ours is None:
            return stated or "urn:groundtwin"
        uris = names(self.ours.certificate, x509.UniformResourceIdentifier)
        if not uris:
            raise InputError("it names no application URI. Run `groundtwin certificate`.", self._link.certificate)
        if stated and stated not in uris:
            message = f'it is for {uris[0]}, but "application_uri" is {stated}. Remove that key, or make them agree.'
            raise InputError(message, self._link.certificate)
        return stated or uris[0]

    def _load_trust(self, folder: Path) -> None:
        files = sorted(folder.rglob("*"))
        self._trusted = [load_certificate(path) for path in files if path.suffix.lower() in _CERTIFICATE_ENDINGS]
        self._revoked = [load_revocations(path) for path in files if path.suffix.lower() == ".crl"]
        if not self._trusted:
            raise InputError("this is no folder with .der or .pem certificates. Put the server's in it.", folder)


def _pair(certificate_path: Path | None, key_path: Path | None) -> Pair | None:
    if certificate_path is None or key_path is None:
        return None
    certificate = load_certificate(certificate_path)
    return Pair(certificate, load_key(key_path, certificate))


def _issued(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
        return authority.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False
