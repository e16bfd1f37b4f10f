"""pystardog manages users, roles and permissions, and signs in as those users."""

import pytest
import stardog
from requests.auth import HTTPBasicAuth
from support import AUTH, GRAPHS, NAMES, NS, PEOPLE, Bearer, brief, names, refused, rows, trig, whoami

ADA = ("ada", "first password")
OWN = ["READ user:ada", "WRITE user:ada"]
IN_GRAPHS = "SELECT ?name { GRAPH ?g { ?who :name ?name } } ORDER BY ?name"


@pytest.fixture
def ada(admin):
    return admin.new_user(*ADA)


@pytest.fixture
def as_ada(server, ada):
    with stardog.Admin(server.url, *ADA) as session:
        yield session


def test_create_list_and_delete_users(server, admin):
    assert names(admin.users()) == ["admin"]
    ada, root = admin.new_user(*ADA), admin.new_user("root", "root password", superuser=True)
    assert (names(admin.users()), admin.user("ada")) == (["ada", "admin", "root"], ada)
    assert (ada.is_superuser(), root.is_superuser(), ada.is_enabled(), ada.roles()) == (False, True, True, [])
    with refused(409, "SE0RE2", "ada"):
        admin.new_user("ada", "another password")
    session = stardog.Admin(server.url, *ADA)
    assert (session.validate(), whoami(session)) == (True, "ada")
    ada.delete()
    assert names(admin.users()) == ["admin", "root"]
    with refused(401, "SEAEE2"):
        session.validate()


def test_the_last_superuser_stays(admin):
    for call in (admin.user("admin").delete, lambda: admin.user("admin").set_enabled(False)):
        with refused(409, "SERIU2", "superuser"):
            call()
    assert admin.validate()


def test_an_unknown_user_or_role(admin, ada):
    user, role = admin.new_user("gone", "a password"), admin.new_role("gone")
    user.delete()
    role.delete()
    assert (user.is_enabled(), user.is_superuser()) == (False, False)
    for call, *arguments in [
        (admin.user, "gone"),
        (admin.role, "gone"),
        (user.roles,),
        (user.effective_permissions,),
        (user.set_password, "new password", "a password"),
        (user.set_enabled, True),
        (user.add_role, "reader"),
        (user.set_roles, "reader"),
        (user.remove_role, "reader"),
        (ada.add_role, "gone"),
        (ada.set_roles, "reader", "gone"),
        (role.users,),
        *((call,) for one in (user, role) for call in (one.delete, one.permissions)),
        *((call, "read", "db", "*") for one in (user, role) for call in (one.add_permission, one.remove_permission)),
    ]:
        with refused(404, "SERNF2", "gone"):
            call(*arguments)
    assert ada.roles() == []


def test_change_ones_own_password(server, as_ada):
    own = as_ada.user("ada")
    with refused(403, "SEAOE2"):
        own.set_password("second password", "a guess")
    with refused(400, "SE0IP2"):
        as_ada.client.put("/admin/users/ada/pwd", json={"password": "second password", "current_password": ""})
    own.set_password("second password", ADA[1])
    with refused(401, "SEAEE2"):
        as_ada.validate()
    assert stardog.Admin(server.url, "ada", "second password").validate()


def test_only_a_superuser_changes_anothers_password(server, admin, ada, as_ada):
    admin.new_user("bo", "password of bo")
    ada.add_permission("all", "user", "bo")
    with refused(403, "SEAOE2"):
        as_ada.user("bo").set_password("chosen by ada", "password of bo")
    # pystardog insists on a current password, which a superuser need not know.
    admin.user("bo").set_password("chosen by admin", AUTH[1])
    assert stardog.Admin(server.url, "bo", "chosen by admin").validate()


@pytest.mark.parametrize("password", ["abc", "x" * 1025, "two\nlines"], ids=["short", "long", "unprintable"])
def test_a_password_against_the_policy(admin, ada, as_ada, password):
    for call in (lambda: admin.new_user("bo", password), lambda: ada.set_password(password, ADA[1])):
        with refused(400, "SE0IP2"):
            call()
    assert (names(admin.users()), as_ada.validate()) == (["ada", "admin"], True)


@pytest.mark.parametrize("password", ["café crème", ' a:b "c" \\ ', "x" * 1024], ids=["accents", "marks", "longest"])
def test_any_printable_password(server, admin, password):
    admin.new_user("ada", password)
    # requests sends text as Latin-1, and most other clients as UTF-8.
    for sent in (password, password.encode()):
        assert whoami(stardog.Admin(server.url, "ada", sent)) == "ada"
    with refused(401, "SEAEE2"):
        stardog.Admin(server.url, "ada", password[:-1])


def test_disable_and_enable(ada, as_ada):
    ada.set_enabled(False)
    assert not ada.is_enabled()
    with refused(401, "SEAEE2", "disabled"):
        as_ada.validate()
    ada.set_enabled(True)
    assert (ada.is_enabled(), as_ada.validate()) == (True, True)


def test_roles(admin, ada):
    assert names(admin.roles()) == ["reader"]
    staff, guests = admin.new_role("staff"), admin.new_role("guests")
    assert (names(admin.roles()), admin.role("staff")) == (["guests", "reader", "staff"], staff)
    with refused(409, "SE0RE2", "staff"):
        admin.new_role("staff")
    ada.add_role("staff")
    ada.add_role("reader")
    assert (names(ada.roles()), staff.users(), guests.users()) == (["reader", "staff"], [ada], [])
    ada.set_roles(guests, "staff")
    assert names(ada.roles()) == ["guests", "staff"]
    ada.remove_role("guests")
    guests.delete()
    with refused(409, "SERIU2", "staff"):
        staff.delete()
    assert ada.roles() == [staff]
    staff.delete(force=True)
    assert (ada.roles(), names(admin.roles())) == ([], ["reader"])


@pytest.mark.parametrize("through", ["user", "role"])
def test_a_permission_holds_until_it_is_revoked(server, admin, people, ada, through):
    staff, conn = admin.new_role("staff"), stardog.Connection("people", server.url, *ADA)
    ada.add_role("staff")
    holder, before = (ada, OWN) if through == "user" else (staff, [])
    holder.add_permission("Read", "db", "people")
    assert {"action": "READ", "resource_type": "db", "resource": ["people"]} in holder.permissions()
    assert brief(holder.permissions()) == ["READ db:people", *before]
    assert brief(ada.effective_permissions()) == ["READ db:people", *OWN]
    assert rows(conn.select(NAMES)) == ["Ada", "Bö", "Cy"]
    with refused(403, "SEAOE2"):
        conn.update("CLEAR ALL")
    holder.remove_permission("read", "db", "people")
    assert (brief(holder.permissions()), brief(ada.effective_permissions())) == (before, OWN)
    with refused(403, "SEAOE2"):
        conn.select(NAMES)


@pytest.mark.parametrize(("action", "kind"), [("peek", "db"), ("read", "drawer")])
def test_a_malformed_permission(ada, action, kind):
    with refused(400, "000IA2", "peek|drawer"):
        ada.add_permission(action, kind, "people")
    assert brief(ada.permissions()) == OWN


def test_named_graph_permissions(server, admin, ada):
    admin.new_database("guarded", {"security.named.graphs": True}, trig(PEOPLE + GRAPHS))
    conn, first = stardog.Connection("guarded", server.url, *ADA), f"guarded\\{NS.g1}"
    for action in ("read", "write"):
        ada.add_permission(action, "db", "guarded")
        ada.add_permission(action, "named-graph", first)
    assert f"READ named-graph:guarded {NS.g1}" in brief(ada.permissions())
    assert (rows(conn.select(NAMES)), rows(conn.select(IN_GRAPHS)), conn.size()) == ([], ["Di"], 1)
    with refused(403, "SEAOE2"):
        conn.update('INSERT DATA { GRAPH :g1 { :fay :name "Fay" } GRAPH :g2 { :fay :name "Fay" } }')
    conn.update('INSERT DATA { GRAPH :g1 { :gus :name "Gus" } }')
    assert rows(server.connect("guarded").select(IN_GRAPHS)) == ["Di", "Ed", "Gus"]
    ada.remove_permission("read", "named-graph", first)
    ada.add_permission("read", "named-graph", "guarded\\default")
    assert (rows(conn.select(NAMES)), rows(conn.select(IN_GRAPHS))) == (["Ada", "Bö", "Cy"], [])


def test_an_ordinary_user_lists_only_what_concerns_them(admin, people, ada, as_ada):
    bo, staff = admin.new_user("bo", "password of bo"), admin.new_role("staff")
    staff.add_permission("read", "db", "later")
    assert (as_ada.users(), as_ada.roles(), as_ada.databases()) == ([ada], [], [])
    for call in (lambda: as_ada.user("bo"), lambda: as_ada.user("nobody"), lambda: as_ada.role("staff")):
        with refused(403, "SEAOE2"):
            call()
    ada.add_role("staff")
    own = as_ada.user("ada")
    assert (as_ada.roles(), own.roles(), own.is_enabled(), own.is_superuser()) == ([staff], [staff], True, False)
    assert (brief(own.permissions()), brief(as_ada.role("staff").permissions())) == (OWN, ["READ db:later"])
    assert brief(own.effective_permissions()) == ["READ db:later", *OWN]
    ada.add_permission("read", "user", "bo")
    assert (as_ada.users(), as_ada.user("bo").roles()) == ([ada, bo], [])
    with refused(403, "SEAOE2"):
        as_ada.user("bo").permissions()


@pytest.mark.parametrize("action", ["delete", "grant", "write"])
def test_the_lists_work_with_any_permission_on_an_account(admin, ada, as_ada, action):
    """pystardog reads each user and role that a list names."""
    bo, staff = admin.new_user("bo", "password of bo"), admin.new_role("staff")
    ada.add_permission(action, "user", "bo")
    ada.add_permission(action, "role", "staff")
    assert (as_ada.users(), as_ada.roles()) == ([ada, bo], [staff])


def test_an_ordinary_user_gains_nothing_by_asking(admin, ada, as_ada):
    own = as_ada.user("ada")
    for call, *arguments in [
        (as_ada.new_user, "bo", "password of bo"),
        (as_ada.new_role, "staff"),
        (own.add_role, "reader"),
        (own.set_roles, "reader"),
        (own.add_permission, "read", "db", "*"),
        (own.set_enabled, False),
    ]:
        with refused(403, "SEAOE2"):
            call(*arguments)
    assert (names(admin.users()), names(admin.roles())) == (["ada", "admin"], ["reader"])
    assert brief(ada.effective_permissions()) == OWN


def test_a_creator_manages_what_they_made(admin, ada, as_ada):
    for kind in ("user", "role", "db"):
        ada.add_permission("create", kind, "*")
    with refused(403, "SEAOE2"):
        as_ada.new_user("root", "root password", superuser=True)
    bo, staff, mine = as_ada.new_user("bo", "password of bo"), as_ada.new_role("staff"), as_ada.new_database("mine")
    staff.add_permission("read", "db", "mine")
    bo.add_role("staff")
    assert (staff.users(), brief(admin.role("staff").permissions())) == ([bo], ["READ db:mine"])
    bo.delete()
    staff.delete()
    mine.drop()
    assert brief(ada.permissions()) == ["CREATE db:*", "CREATE role:*", "CREATE user:*", *OWN]


def test_a_token_lasts_until_the_password_changes(server, people, ada, as_ada):
    ada.add_role("reader")
    bearer = Bearer(as_ada)
    session = stardog.Admin(server.url, auth=bearer)
    assert (whoami(session), stardog.Connection("people", server.url, auth=bearer).size()) == ("ada", 9)
    with refused(400, "SE0IP2"):
        session.client.put("/admin/users/ada/pwd", json={"password": "second password"})
    session.user("ada").set_password("second password", ADA[1])
    with refused(401, "SEAEE2"):
        session.validate()
    assert stardog.Admin(server.url, auth=HTTPBasicAuth("ada", "second password")).validate()


def test_run_as(server, people, ada):
    assert whoami(stardog.Admin(server.url, *AUTH, run_as="ada")) == "ada"
    conn = stardog.Connection("people", server.url, *AUTH, run_as="ada")
    with refused(403, "SEAOE2", "ada"):
        conn.size()
    ada.add_role("reader")
    assert conn.size() == 9
    with refused(403, "SEAOE2", "not a superuser"):
        stardog.Connection("people", server.url, *ADA, run_as="admin").size()
    ada.set_enabled(False)
    with refused(403, "SEAOE2", "disabled"):
        conn.size()
