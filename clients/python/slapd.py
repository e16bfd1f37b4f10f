"""A real OpenLDAP server on loopback, with its configuration and database in one folder."""

import os
import shutil
import socket
import subprocess

from support import eventually

BASE = "dc=example,dc=org"
MANAGER = (f"cn=manager,{BASE}", "password of the manager")
READER = (f"uid=edgelore,{BASE}", "secret-of-the-reading-account")
# With `allow bind_anon_dn`, any DN binds with an empty password.
CONFIGURATION = """
include /etc/ldap/schema/core.schema
modulepath /usr/lib/ldap
moduleload back_mdb
allow bind_anon_dn
{tls}
database mdb
dbnosync
directory .
suffix "{base}"
rootdn "{manager[0]}"
rootpw "{manager[1]}"
access to attrs=userPassword by anonymous auth
access to * by dn.exact="{reader[0]}" read
"""


def person(name):
    return "uid=" + "".join(f"\\{byte:02x}" for byte in name.encode()) + f",ou=people,{BASE}"


def group(name):
    return f"cn={name},ou=groups,{BASE}"


def password(name):
    return f"password of {name}"


def entries(groups, outsiders):
    account = "objectClass: person\nobjectClass: uidObject\ncn: -\nsn: -"
    yield f"dn: {BASE}\nobjectClass: organization\nobjectClass: dcObject\no: Example"
    yield f"dn: {READER[0]}\n{account}\nuserPassword: {READER[1]}"
    for unit in ("people", "groups"):
        yield f"dn: ou={unit},{BASE}\nobjectClass: organizationalUnit"
    for name in set(outsiders).union(*groups.values()):
        yield f"dn: {person(name)}\n{account}\nuserPassword: {password(name)}"
    for name, members in groups.items():
        yield f"dn: {group(name)}\nobjectClass: groupOfNames" + "".join(f"\nmember: {person(one)}" for one in members)


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


class Slapd:
    """Serves `url`, and `tls_url` too if `identity` has the files of a certificate and its key."""

    def __init__(self, folder, identity=None):
        self.program = shutil.which("slapd") or shutil.which("slapd", path="/usr/sbin")
        assert self.program, "slapd is missing; .ci/run installs it"
        self.folder, self.identity = folder, identity
        self.url, self.tls_url = map("{}://127.0.0.1:{}".format, ("ldap", "ldaps"), free_ports())
        tls = 'TLSCertificateFile "{}"\nTLSCertificateKeyFile "{}"'.format(*identity) if identity else ""
        (folder / "slapd.conf").write_text(CONFIGURATION.format(tls=tls, base=BASE, manager=MANAGER, reader=READER))

    def start(self):
        urls = f"{self.url} {self.tls_url}" if self.identity else self.url
        command = [self.program, "-f", "slapd.conf", "-h", urls, "-d", "stats"]
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, stderr=log)
        eventually(lambda: self.process.poll() is not None or self.binds(*MANAGER))
        assert self.process.poll() is None, self.log()

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def log(self):
        return (self.folder / "log").read_text()

    def call(self, tool, dn, secret, *flags, text=""):
        command = [tool, "-x", "-H", self.url, "-D", dn, "-w", secret, *flags]
        environment = os.environ | {"LDAPNOINIT": "1"}
        return subprocess.run(command, env=environment, input=text, capture_output=True, text=True, check=False)

    def binds(self, dn, secret):
        return self.call("ldapwhoami", dn, secret).returncode == 0

    def change(self, *records):
        done = self.call("ldapmodify", *MANAGER, "-a", text="\n\n".join(records) + "\n")
        assert done.returncode == 0, done.stderr

    def set_password(self, name, secret):
        self.change(f"dn: {person(name)}\nchangetype: modify\nreplace: userPassword\nuserPassword: {secret}")

    def leave(self, name, cn):
        self.change(f"dn: {group(cn)}\nchangetype: modify\ndelete: member\nmember: {person(name)}")

    def join(self, name, cn):
        self.change(f"dn: {group(cn)}\nchangetype: modify\nadd: member\nmember: {person(name)}")

    def rename_group(self, old, new):
        self.change(f"dn: {group(old)}\nchangetype: modrdn\nnewrdn: cn={new}\ndeleteoldrdn: 1")
