"""Encrypted sessions, logins, and each reason not to trust a server."""

from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from tests.support.link_bench import bench
from tests.support.opcua_device import Identity, OpcUaDevice, number
from twin.errors import InputError

ENCRYPTED = "Basic256Sha256_SignAndEncrypt"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    return Identity(tmp_path_factory.mktemp("ours") / "own", "client", uri="urn:test:client")


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return Identity(tmp_path_factory.mktemp("theirs") / "trusted", "server")


def server(identity, policies=(ENCRYPTED, "NoSecurity"), **options):
    return OpcUaDevice(identity, policies, Outdoor=number(-5.5), **options)


async def outdoor(device, ours, **keys):
    secure = {"security": "Basic256Sha256", "certificate": ours.path, "private_key": ours.key_path} if ours else {}
    async with bench(bms=device.link(read={"outdoor_c": {"node": "s=Outdoor"}}, **secure | keys)) as plant:
        return (await plant.cycle())["outdoor_c"]


@pytest.mark.parametrize(
    ("policy", "keys"),
    [
        (ENCRYPTED, {}),
        ("Basic256Sha256_Sign", {"security_mode": "sign"}),
        ("Aes128Sha256RsaOaep_SignAndEncrypt", {"security": "Aes128_Sha256_RsaOaep"}),
        ("Aes256Sha256RsaPss_SignAndEncrypt", {"security": "Aes256_Sha256_RsaPss"}),
    ],
)
async def test_each_policy_reads(ours, theirs, policy, keys):
    with server(theirs, [policy]) as device:
        assert (await outdoor(device, ours, server_certificate=theirs.path, **keys)).value == -5.5


async def test_a_user_logs_in_by_password_and_a_wrong_one_is_not_repeated_anywhere(ours, theirs, monkeypatch, caplog):
    caplog.set_level("INFO")
    keys = {"server_certificate": theirs.path, "user": "eva", "password_env": "PLC_PASSWORD"}
    with server(theirs, admits=lambda user, password, _: (user, password) == ("eva", "rätt")) as device:
        monkeypatch.setenv("PLC_PASSWORD", "rätt")
        assert (await outdoor(device, ours, **keys)).value == -5.5
        monkeypatch.setenv("PLC_PASSWORD", "mistyped")
        for _ in range(device.most_sessions + 1):
            problem = (await outdoor(device, ours, **keys)).problem
            assert "BadUserAccessDenied. Check the user" in problem
        assert device.open_sessions == 0
    assert "mistyped" not in problem + caplog.text


async def test_a_user_logs_in_by_certificate(ours, theirs, tmp_path):
    user = Identity(tmp_path / "users", "eva")
    with server(theirs, admits=lambda _, __, certificate: certificate == user.der) as device:
        assert (await outdoor(device, ours, server_certificate=theirs.path)).value is None
        login = {"user_certificate": user.path, "user_private_key": user.key_path}
        assert (await outdoor(device, ours, server_certificate=theirs.path, **login)).value == -5.5


@pytest.mark.parametrize("offered", ["NoSecurity", "Basic256Sha256_Sign"])
async def test_less_security_is_never_tried(ours, theirs, offered):
    with server(theirs, [offered]) as device:
        problem = (await outdoor(device, ours, server_certificate=theirs.path)).problem
    assert "does not offer security Basic256Sha256 (sign-and-encrypt)" in problem
    assert not device.sessions


async def test_a_server_that_insists_on_security_says_what_it_offers(theirs):
    with server(theirs, [ENCRYPTED]) as device:
        assert "It offers Basic256Sha256 (sign-and-encrypt)" in (await outdoor(device, None)).problem
        assert device.open_sessions == 0


@pytest.mark.parametrize(
    ("identity", "trust", "problem"),
    [
        ({}, "pinned another", 'not the one in "server_certificate"'),
        ({}, "trusts another", 'not in "trusted_certificates"'),
        ({"days": (-30, -1)}, "pinned", "expired on"),
        ({"days": (-30, -1)}, "trusted", "expired on"),
        ({"days": (2, 30)}, "trusted", "Check the clocks"),
        ({"uri": "urn:old:name"}, "pinned", "is for urn:old:name, but the server is urn:test:server"),
    ],
)
async def test_a_server_that_cannot_be_trusted_gets_no_session(ours, theirs, tmp_path, identity, trust, problem):
    shown = Identity(tmp_path / "trusted", "server", **identity)
    known = (theirs if trust.endswith("another") else shown).path
    keys = {"server_certificate": known} if trust.startswith("pinned") else {"trusted_certificates": known.parent}
    with server(shown) as device:
        assert problem in (await outdoor(device, ours, **keys)).problem
    assert not device.sessions


@pytest.mark.parametrize(
    ("case", "problem"),
    [("sound", ""), ("other host", "not 127.0.0.1"), ("no authority", "nor signed by"), ("revoked", "revoked")],
)
async def test_an_authority_vouches_only_for_the_named_host_and_until_it_revokes(ours, tmp_path, case, problem):
    authority = Identity(tmp_path / "trusted", "authority", authority=case != "no authority")
    shown = Identity(tmp_path / "own", "server", issuer=authority, host="plc2" if case == "other host" else "127.0.0.1")
    if case == "revoked":
        now = datetime.now(UTC)
        entry = x509.RevokedCertificateBuilder(shown.certificate.serial_number, now).build()
        revoked = x509.CertificateRevocationListBuilder(authority.name, now, now + timedelta(1), [], [entry])
        signed = revoked.sign(authority.key, hashes.SHA256())
        (tmp_path / "trusted" / "list.crl").write_bytes(signed.public_bytes(serialization.Encoding.DER))
    with server(shown) as device:
        reading = await outdoor(device, ours, trusted_certificates=tmp_path / "trusted")
    assert problem in reading.problem
    assert reading.value == (None if problem else -5.5)


async def test_what_is_wrong_with_our_own_files_is_said_at_the_start(ours, theirs, tmp_path):
    pinned = {"server_certificate": theirs.path}
    with server(theirs) as device:
        expired = Identity(tmp_path / "own", "client", days=(-30, -1))
        assert "our certificate expired on" in (await outdoor(device, expired, **pinned)).problem
        for keys, problem in [
            ({"application_uri": "urn:another"}, 'it is for urn:test:client, but "application_uri" is urn:another'),
            ({"private_key": theirs.key_path}, "not the RSA key of the certificate"),
            ({"certificate": ours.key_path}, "no certificate"),
            ({"certificate": tmp_path / "absent.der"}, "cannot be read"),
            ({"user": "eva", "password_env": "NO_SUCH_VARIABLE"}, "NO_SUCH_VARIABLE is not set"),
        ]:
            with pytest.raises(InputError, match=problem):
                await outdoor(device, ours, **pinned | keys)
    assert not device.sessions
