"""HTTPS between the server and real clients, and for what the server fetches."""

import codecs
import os
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPSConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
import requests
import stardog
from support import AUTH, BINARY, ENDLESS, NAMES, PEOPLE, START, Bearer, eventually, refused, rows, serving, trig

UNTRUSTED = "not from a trusted authority"


@pytest.fixture(autouse=True)
def trust(monkeypatch, pem):
    """The only way to give `stardog.Admin` an authority. The edgelore command does not read it."""
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", pem["ca"])


def identity(pem, name="server"):
    return "--ssl-cert", pem[name], "--ssl-key", pem.key(name)


@pytest.fixture(scope="module")
def server(tmp_path_factory, pem):
    """Takes the place of the plain one, also under the fixtures `admin` and `conn`."""
    with serving(tmp_path_factory.mktemp("home"), "--require-ssl", *identity(pem)) as server:
        yield server


def edgelore(*arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("EDGELORE_")}
    command = [BINARY, *arguments]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True, timeout=60, check=False)


def list_users(url, *flags, **variables):
    return edgelore("--server", url, "-p", AUTH[1], *flags, "user", "list", **variables)


def assert_lists_admin(done):
    assert (done.returncode, "admin" in done.stdout) == (0, True), done.stderr


def assert_fails(done, *parts):
    assert done.returncode > 0 and done.stdout == "", done
    assert all(part in done.stderr for part in parts), done.stderr


def test_pystardog_over_https(server, conn):
    assert [urlsplit(url).scheme for url in server.urls] == ["https"]
    conn.begin()
    conn.add(trig(':fay :name "Fay" .'))
    conn.commit()
    by_name = stardog.Connection("people", server.url.replace("127.0.0.1", "localhost"), *AUTH)
    assert rows(by_name.select(NAMES)) == ["Ada", "Bö", "Cy", "Fay"]
    with pytest.raises(requests.exceptions.SSLError, match="CERTIFICATE_VERIFY_FAILED"):
        requests.get(f"{server.url}/admin/alive", verify=requests.certs.where())


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=["1.2", "1.3"])
def test_both_versions(server, pem, version):
    context = ssl.create_default_context(cafile=pem["ca"])
    context.minimum_version = context.maximum_version = version
    client = HTTPSConnection(urlsplit(server.url).netloc, context=context)
    client.request("GET", "/admin/alive")
    assert client.getresponse().status == 200
    client.close()


def test_plain_http_on_the_tls_port(server, admin):
    plain = server.url.replace("https", "http")
    with refused(400, "HSSSL3", "use https://"):
        stardog.Admin(plain, *AUTH)
    assert requests.post(f"{plain}/admin/roles", json={"rolename": "staff"}, auth=AUTH).status_code == 400
    assert [role.name for role in admin.roles()] == ["reader"]
    assert_fails(list_users(plain), "use https://")


def test_both_ports(tmp_path, pem):
    properties = {"tls.certificate.file": pem["server"], "tls.key.file": pem.key("server")}
    with serving(tmp_path, "--enable-ssl", properties=properties) as server:
        plain, secure = server.urls
        assert (urlsplit(plain).scheme, urlsplit(secure).scheme) == ("http", "https")
        stardog.Admin(plain, *AUTH).new_database("people", {}, trig(PEOPLE))
        assert stardog.Connection("people", secure, *AUTH).size() == 7
        assert_fails(list_users(plain.replace("http", "https"), "--cacert", pem["ca"]), "try http://")


@pytest.mark.parametrize(("name", "authority"), [("server", "ca"), ("self-signed", "self-signed")])
def test_the_command_trusts_only_what_it_is_given(tmp_path, pem, name, authority):
    with serving(tmp_path, "--require-ssl", *identity(pem, name)) as server:
        assert requests.get(f"{server.url}/admin/alive", verify=pem[authority]).status_code == 200
        assert_fails(list_users(server.url), UNTRUSTED, "--cacert")
        assert_fails(list_users(server.url, "--cacert", pem["other-ca"], EDGELORE_CACERT=pem[authority]), UNTRUSTED)
        assert_lists_admin(list_users(server.url, "--cacert", pem[authority]))
        assert_lists_admin(list_users(server.url.replace("127.0.0.1", "localhost"), EDGELORE_CACERT=pem[authority]))


@pytest.mark.parametrize(
    ("name", "authority", "reason"),
    [("elsewhere", "ca", "not valid for name"), ("expired", "ca", "expired"), ("ca", "ca", "not valid for name")],
    ids=["another host", "expired", "self-signed for no host"],
)
def test_only_the_owner_gets_past_a_bad_certificate(tmp_path, pem, name, authority, reason):
    with serving(tmp_path, "--require-ssl", *identity(pem, name)) as server:
        assert_fails(list_users(server.url, "--cacert", pem[authority]), "certificate is refused", reason)
        assert_lists_admin(edgelore("--home", tmp_path, "user", "list"))
        assert edgelore("--home", tmp_path, "server", "stop").returncode == 0
        assert server.process.wait(60) == 0


def test_client_certificates(tmp_path, pem):
    flags = "--require-ssl", "--ssl-cert-required", *identity(pem)
    with serving(tmp_path, *flags, properties={"tls.client.ca.file": pem["ca"]}) as server:
        url, own = f"{server.url}/admin/users", (pem["client"], pem.key("client"))
        assert requests.get(url, auth=AUTH, cert=own).json() == {"users": ["admin"]}
        assert requests.get(url, cert=own).status_code == 401
        with refused(401, "SEAEE2", "certificate"):
            server.admin().users()
        with pytest.raises(requests.ConnectionError):
            requests.get(url, auth=AUTH, cert=(pem["stranger"], pem.key("stranger")))
        assert_lists_admin(list_users(server.url, "--cacert", pem["ca"], "--cert", own[0], "--key", own[1]))
        assert_fails(list_users(server.url, "--cacert", pem["ca"]), "--cert")
        assert_lists_admin(edgelore("--home", tmp_path, "user", "list"))


@pytest.mark.parametrize("name", ["stranger", "self-signed"])
def test_the_command_says_that_its_certificate_is_refused(tmp_path, pem, name):
    flags = "--require-ssl", "--ssl-cert-required", *identity(pem)
    with serving(tmp_path, *flags, properties={"tls.client.ca.file": pem["ca"]}) as server:
        done = list_users(server.url, "--cacert", pem["ca"], "--cert", pem[name], "--key", pem.key(name))
        assert_fails(done, "certificate")


@pytest.mark.parametrize("mode", ["--require-ssl", "--enable-ssl"])
def test_client_certificates_need_an_authority_and_no_plain_port(tmp_path, pem, mode):
    done = edgelore("--home", tmp_path, *START, mode, "--ssl-cert-required", *identity(pem))
    assert_fails(done, "tls.client.ca.file" if mode == "--require-ssl" else "--require-ssl")


@pytest.mark.parametrize(
    ("certificate", "key", "message"),
    [
        (None, None, ["needs a certificate", "--ssl-cert"]),
        ("missing", "server", ["missing.pem"]),
        ("server", "missing", ["missing.key"]),
        ("binary", "server", ["binary.pem", "not a PEM file"]),
        ("server", None, ["server.pem", "no unencrypted private key"]),
        ("server", "client", ["client.key", "not the key of", "server.pem"]),
        ("server", "encrypted", ["encrypted.key", "decrypt it"]),
    ],
)
def test_bad_files_stop_the_start(tmp_path, pem, certificate, key, message):
    flags = (["--ssl-cert", pem[certificate]] if certificate else []) + (["--ssl-key", pem.key(key)] if key else [])
    assert_fails(edgelore("--home", tmp_path, *START, "--require-ssl", *flags), *message)


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")])
def test_pem_as_windows_saves_it(tmp_path, pem, mark, encoding):
    def save(name, *sources):
        text = "".join(Path(source).read_text() for source in sources)
        (tmp_path / name).write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
        return tmp_path / name

    # The default file, with the key and the chain in one.
    save("certificate.pem", pem.key("server"), pem["server"], pem["ca"])
    with serving(tmp_path, "--require-ssl") as server:
        assert server.admin().validate()
        assert_lists_admin(list_users(server.url, "--cacert", save("authority.pem", pem["ca"])))


def test_a_large_upload_and_a_streamed_answer(server, admin):
    texts = [f"{n:03}" * 400 for n in range(100)]
    admin.new_database("large", {}, trig("".join(f':s :text "{text}" .' for text in texts)))
    query = {"query": "SELECT ?a ?b { :s :text ?a, ?b }"}
    headers = {"Accept": "text/csv", "Accept-Encoding": "identity"}
    answer = requests.get(f"{server.url}/large/query", query, headers=headers, auth=AUTH)
    assert answer.headers["Transfer-Encoding"] == "chunked"
    is_whole = sorted(answer.text.splitlines()[1:]) == [f"{a},{b}" for a in texts for b in texts]
    assert is_whole, f"{len(answer.content)} bytes"


@pytest.mark.parametrize("farewell", [True, False], ids=["with close_notify", "abruptly"])
def test_a_query_stops_when_its_client_hangs_up(server, admin, people, pem, farewell):
    address, context = urlsplit(server.url), ssl.create_default_context(cafile=pem["ca"])
    target = f"/people/query?{urlencode({'query': ENDLESS})}"
    headers = f"Host: {address.netloc}\r\nAuthorization: Bearer {Bearer(admin).token}"
    plain = socket.create_connection((address.hostname, address.port))
    with context.wrap_socket(plain, server_hostname=address.hostname) as client:
        client.sendall(f"GET {target} HTTP/1.1\r\n{headers}\r\n\r\n".encode())
        eventually(admin.queries)
        if farewell:
            client.setblocking(False)
            with suppress(OSError):
                client.unwrap()
    eventually(lambda: not admin.queries())


class Documents(BaseHTTPRequestHandler):
    """Has one document, and redirects `/to?URL` to that URL."""

    def do_GET(self):
        self.server.asked.append(self.path)
        target = urlsplit(self.path).query
        body = b"" if target else b'<urn:fay> <http://api.stardog.com/name> "Fay" .'
        self.send_response(302 if target else 200)
        self.send_header(*(("Location", target) if target else ("Content-Type", "text/turtle")))
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def website(pem=None, name="server"):
    with ThreadingHTTPServer(("127.0.0.1", 0), Documents) as site, ThreadPoolExecutor() as pool:
        if pem:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(pem[name], pem.key(name))
            site.socket = context.wrap_socket(site.socket, server_side=True)
        site.asked, site.host = [], f"localhost:{site.server_port}"
        site.url = f"{'https' if pem else 'http'}://{site.host}"
        pool.submit(site.serve_forever, 0.01)
        try:
            yield site
        finally:
            site.shutdown()


@contextmanager
def fetching(home, sites, authority=None):
    """An empty database, on a server that may fetch only from `sites`."""
    properties = {"outbound.public": "false", "outbound.allowed": ",".join(site.host for site in sites)}
    with serving(home, properties=properties | ({"outbound.ca.file": authority} if authority else {})) as server:
        server.admin().new_database("fetched")
        yield server.connect("fetched")


def test_load_over_https(tmp_path, pem):
    with website(pem) as site, website(pem) as unlisted, fetching(tmp_path, [site], pem["ca"]) as conn:
        for url in (f"{unlisted.url}/fay", f"{site.url}/to?{unlisted.url}/fay"):
            with refused(403, "SEAOE2", "outbound.allowed"):
                conn.update(f"LOAD <{url}>")
        assert (unlisted.asked, conn.size()) == ([], 0)
        conn.update(f"LOAD <{site.url}/to?{site.url}/fay>")
        assert rows(conn.select(NAMES)) == ["Fay"]


@pytest.mark.parametrize(
    ("name", "authority", "reason"),
    [("server", None, f"{UNTRUSTED}.*outbound.ca.file"), ("elsewhere", "ca", "not valid for name")],
    ids=["untrusted", "another host"],
)
def test_load_checks_the_certificate(tmp_path, pem, name, authority, reason):
    with website(pem, name) as site, fetching(tmp_path, [site], authority and pem[authority]) as conn:
        with refused(400, "QEIVR2", reason):
            conn.update(f"LOAD <{site.url}/fay>")
        assert (site.asked, conn.size()) == ([], 0)


def test_load_follows_no_redirect_out_of_https(tmp_path, pem):
    with website(pem) as secure, website() as plain, fetching(tmp_path, [secure, plain], pem["ca"]) as conn:
        with refused(403, "SEAOE2", "redirects from https"):
            conn.update(f"LOAD <{secure.url}/to?{plain.url}/fay>")
        assert (plain.asked, conn.size()) == ([], 0)
        conn.update(f"LOAD <{plain.url}/to?{secure.url}/fay>")
        assert rows(conn.select(NAMES)) == ["Fay"]
