"""Users who are in a real LDAP server."""

import io
import json
import zipfile
from contextlib import ExitStack

import pytest
import requests
import stardog
from slapd import BASE, READER, Slapd, entries, password, person
from support import AUTH, PEOPLE, Bearer, brief, eventually, names, refused, serving, trig, whoami

ODD = ["Lee, Bo", "cy (ops)", "star*", "a+b=c", "zoë"]
GROUPS = {"users": ["ada", "bo", "both", *ODD], "admins": ["root", "both"]}
PROPERTIES = {
    "security.realms": "ldap",
    "ldap.security.principal": READER[0],
    "ldap.security.credentials": READER[1],
    "ldap.user.dn.template": f"uid={{0}},ou=people,{BASE}",
    "ldap.group.lookup.string": f"ou=groups,{BASE}",
    "ldap.users.cn": "users",
    "ldap.superusers.cn": "admins",
}
CACHE = "ldap.cache.invalidate.time"
EACH_SECOND = {"ldap.consistency.scheduler.expression": "* * * * * ?", "logging.audit.enabled": "true"}


@pytest.fixture
def ldap(request, tmp_path_factory, pem):
    """Its parameter, if any, names its certificate."""
    name = getattr(request, "param", None)
    ldap = Slapd(tmp_path_factory.mktemp("slapd"), name and (pem[name], pem.key(name)))
    ldap.start()
    try:
        ldap.change(*entries(GROUPS, ["outsider"]))
        yield ldap
    finally:
        ldap.stop()


@pytest.fixture
def start(ldap, tmp_path):
    """Starts Edgelore with further properties, in place of the one before and on the same home."""
    with ExitStack() as stack:

        def start(more=None):
            stack.close()
            properties = PROPERTIES | {"ldap.provider.url": ldap.url} | (more or {})
            return stack.enter_context(serving(tmp_path, properties=properties))

        yield start


def sign_in(server, name, **options):
    return stardog.Admin(server.url, name.encode(), password(name).encode(), **options)


def status(server, name, secret=None):
    auth = name.encode(), (password(name) if secret is None else secret).encode()
    return requests.get(f"{server.url}/admin/users/valid", auth=auth).status_code


def test_the_two_groups(start):
    server = start()
    root, ada = sign_in(server, "root"), sign_in(server, "ada")
    assert names(root.users()) == sorted({*GROUPS["users"], *GROUPS["admins"]})
    assert [root.user(name).is_superuser() for name in ("ada", "root", "both")] == [False, True, True]
    people = sign_in(server, "both").new_database("people")
    assert (whoami(ada), names(ada.users()), ada.databases(), root.databases()) == ("ada", ["ada"], [], [people])
    with refused(403, "SEAOE2"):
        ada.new_database("mine")


def test_who_cannot_sign_in(ldap, start, tmp_path):
    with serving(tmp_path) as local:
        local.admin().new_user("ada", "a local password", superuser=True)
    server = start()
    assert ldap.binds(person("outsider"), password("outsider"))
    assert (status(server, "ada"), sign_in(server, "root").user("ada").is_superuser()) == (200, False)
    for wrong in [("outsider",), ("nobody",), ("ada", password("bo")), ("ada", "a local password"), AUTH]:
        assert status(server, *wrong) == 401, wrong
    assert status(server, "edgelore", READER[1]) == 401


def test_an_empty_password_never_binds(ldap, start):
    assert ldap.binds(person("root"), "")
    server = start()
    assert [status(server, "root", secret) for secret in ("", " ", "\0", None, "")] == [401, 401, 401, 200, 401]


def test_a_name_with_special_characters_signs_in(start):
    server = start()
    assert [whoami(sign_in(server, name)) for name in ODD] == ODD


def test_a_name_stays_text(start):
    server = start()
    for name in ["*", "a*", "ada*", "ada)(uid=*", "*)(|(cn=*", "ada,ou=people", "ada+cn=-", r"\61da", "ada\0", "{0}"]:
        assert status(server, name, password("ada")) == 401, name
    assert status(server, f"uid=ada,ou=people,{BASE}", password("ada")) == 401
    assert status(server, "sta*", password("star*")) == 401


def test_another_spelling_is_the_same_user(start):
    server = start()
    root = sign_in(server, "root")
    people = root.new_database("people")
    root.user("ADA").add_permission("read", "db", "people")
    assert "READ db:people" in brief(root.user("ada").permissions())
    for name in ("Ada", "ada", "ADA"):
        session = stardog.Admin(server.url, name, password("ada"))
        assert (whoami(session), session.databases()) == ("ada", [people])


def test_users_are_not_managed_here(start):
    server = start()
    root = sign_in(server, "root")
    for call, *arguments in [
        (root.new_user, "fay", "a password"),
        (root.user("ada").delete,),
        (root.user("ada").set_enabled, False),
        (root.user("ada").set_password, "a new password", password("ada")),
        (sign_in(server, "ada").user("ada").set_password, "a new password", password("ada")),
    ]:
        with refused(400, "00UOE2", "LDAP"):
            call(*arguments)
    assert (status(server, "ada"), status(server, "fay", "a password")) == (200, 401)


def test_permissions_and_roles_are_kept_here(start):
    root = sign_in(start(), "root")
    root.new_database("people", {}, trig(PEOPLE))
    root.new_role("staff").add_permission("read", "db", "people")
    root.user("ada").add_role("staff")
    root.user("Lee, Bo").add_permission("read", "db", "people")
    with refused(404, "SERNF2"):
        root.client.post("/admin/users/outsider/roles", json={"rolename": "staff"})
    server = start()
    root = sign_in(server, "root")
    ada, lee, bo = (stardog.Connection("people", server.url, name, password(name)) for name in ("ada", "Lee, Bo", "bo"))
    assert (ada.size(), lee.size(), names(root.role("staff").users())) == (7, 7, ["ada"])
    root.user("ada").remove_role("staff")
    for call in (ada.size, bo.size, lambda: lee.update("CLEAR ALL")):
        with refused(403, "SEAOE2"):
            call()


def test_a_token_lasts_until_its_user_leaves(ldap, start):
    bearer = Bearer(sign_in(start(), "both"))
    session = stardog.Admin(start({CACHE: 0}).url, auth=bearer)
    assert (whoami(session), session.user("both").is_superuser()) == ("both", True)
    ldap.leave("both", "admins")
    with refused(403, "SEAOE2"):
        session.new_database("mine")
    ldap.leave("both", "users")
    with refused(401, "SEAEE2"):
        session.validate()


def test_run_as(start):
    server = start()
    session = sign_in(server, "root", run_as="Ada")
    assert whoami(session) == "ada"
    with refused(403, "SEAOE2"):
        session.new_database("mine")
    for name, other in [("root", "outsider"), ("root", "admin"), ("root", "*"), ("ada", "root")]:
        with refused(403, "SEAOE2"):
            whoami(sign_in(server, name, run_as=other))


def test_the_cache_outlasts_the_ldap_server(ldap, start):
    server = start()
    assert status(server, "ada") == 200
    ldap.stop()
    assert (status(server, "ada"), status(server, "ada", "a guess")) == (200, 503)
    with refused(503, "SE0012", "LDAP"):
        sign_in(server, "bo").validate()
    eventually(lambda: ldap.url in server.log())
    ldap.start()
    assert status(server, "bo") == 200


def test_a_new_password_replaces_the_remembered_one(ldap, start):
    server = start()
    assert status(server, "ada") == 200
    ldap.set_password("ada", "new one")
    assert [status(server, "ada", secret) for secret in (None, "new one", None)] == [200, 200, 401]


def test_without_the_cache(ldap, start):
    server = start({CACHE: 0})
    assert (status(server, "ada"), status(server, "bo")) == (200, 200)
    ldap.set_password("ada", "new one")
    assert (status(server, "ada"), status(server, "ada", "new one")) == (401, 200)
    ldap.stop()
    assert status(server, "bo") == 503


def test_the_cache_expires_even_while_in_use(ldap, start):
    server = start({CACHE: "1s"})
    assert (status(server, "ada"), status(server, "bo")) == (200, 200)
    ldap.set_password("ada", "new one")
    ldap.leave("bo", "users")
    for name in ("ada", "bo"):
        eventually(lambda name=name: status(server, name) == 401)


def over_tls(ldap, way, authority=None):
    properties = {"ldap.provider.url": ldap.tls_url} if way == "ldaps" else {"ldap.starttls": "true"}
    return properties | ({"ldap.ca.file": authority} if authority else {})


@pytest.mark.parametrize("way", ["ldaps", "starttls"])
@pytest.mark.parametrize(("ldap", "authority"), [("server", "ca"), ("self-signed", "self-signed")], indirect=["ldap"])
def test_tls(ldap, start, pem, way, authority):
    server = start(over_tls(ldap, way, pem[authority]))
    assert (status(server, "ada"), status(server, "bo", "a guess")) == (200, 401)
    # slapd logs the strength of the encryption under each bind that succeeds.
    binds = [line for line in ldap.log().splitlines() if 'BIND dn="uid=' in line and "mech=SIMPLE" in line]
    assert binds and not any(line.endswith(" ssf=0") for line in binds), binds


@pytest.mark.parametrize("way", ["ldaps", "starttls"])
@pytest.mark.parametrize(
    ("ldap", "authority"),
    [("server", None), ("server", "other-ca"), ("elsewhere", "ca"), ("expired", "ca")],
    indirect=["ldap"],
)
def test_no_password_goes_to_an_untrusted_server(ldap, start, pem, way, authority):
    server = start(over_tls(ldap, way, authority and pem[authority]))
    assert status(server, "ada") == 503
    eventually(lambda: "certificate" in server.log())
    assert 'BIND dn="uid=' not in ldap.log()


def test_starttls_does_not_fall_back_to_plain_text(ldap, start, pem):
    assert status(start(over_tls(ldap, "starttls", pem["ca"])), "ada") == 503
    assert 'BIND dn="uid=' not in ldap.log()


def give_rights(server):
    root = sign_in(server, "root")
    for name in ("ada", "bo"):
        root.user(name).add_role("reader")
        root.user(name).add_permission("write", "db", "people")
    return root


def rights(root, name):
    return names(root.user(name).roles()), "WRITE db:people" in brief(root.user(name).permissions())


def removed(server):
    lines = (server.home / "audit.log").read_text().split("\n")[:-1]
    return [event["users"] for event in map(json.loads, lines) if event["event"] == "departed-users-removed"]


def test_those_who_left_lose_their_rights(ldap, start):
    server = start(EACH_SECOND)
    root = give_rights(server)
    assert status(server, "bo") == 200
    ldap.leave("bo", "users")
    assert eventually(lambda: removed(server)) == [["bo"]]
    assert status(server, "bo") == 401
    ldap.join("bo", "users")
    assert (rights(root, "ada"), rights(root, "bo")) == ((["reader"], True), ([], False))


@pytest.mark.parametrize("trouble", ["users", "admins", "down", "template"])
def test_nothing_is_removed_in_doubt(ldap, start, trouble):
    give_rights(start())
    ldap.leave("bo", "users")
    if trouble == "down":
        ldap.stop()
    elif trouble in GROUPS:
        ldap.rename_group(trouble, "renamed")
    mistyped = {"ldap.user.dn.template": f"uid={{0}},ou=staff,{BASE}"} if trouble == "template" else {}
    server = start(EACH_SECOND | mistyped)
    eventually(lambda: "cannot clear up" in server.log())
    assert removed(server) == []
    server = start()
    if trouble == "down":
        ldap.start()
    elif trouble in GROUPS:
        ldap.rename_group("renamed", trouble)
    ldap.join("bo", "users")
    assert [rights(sign_in(server, "root"), name) for name in ("ada", "bo")] == [(["reader"], True)] * 2


def test_no_secret_is_shown(ldap, start):
    server = start({"logging.access.enabled": "true", "logging.audit.enabled": "true"})
    root = sign_in(server, "root")
    assert root.get_server_properties()["ldap.security.principal"] == READER[0]
    paths = "properties", "properties?name=ldap.security.credentials", "status"
    shown = [root.client.session.get(f"{server.url}/admin/{path}").text for path in paths]
    assert (status(server, "ada", password("bo")), status(server, password("ada"), "ada")) == (401, 401)
    ldap.change(f"dn: {READER[0]}\nchangetype: modify\nreplace: userPassword\nuserPassword: another")
    answer = requests.get(f"{server.url}/admin/users/valid", auth=("bo", password("bo")))
    assert answer.status_code == 503
    eventually(lambda: "refuses ldap.security.principal" in server.log())
    with zipfile.ZipFile(io.BytesIO(root.client.get("/admin/logs").content)) as archive:
        assert "audit.log" in archive.namelist()
        shown += [archive.read(name).decode() for name in archive.namelist()]
    shown += [answer.text, server.log(), *(path.read_text() for path in server.home.glob("*.log"))]
    assert [text for text in shown if READER[1] in text or "password of " in text] == []
