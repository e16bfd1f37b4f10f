"""Certificates and keys for the tests, from the openssl command."""

import subprocess

# Only `openssl ca` takes dates in the past in every version.
SIGNING = """
[ca]
default_ca = tests
[tests]
database = issued
new_certs_dir = .
rand_serial = yes
default_md = sha256
copy_extensions = copy
policy = names
x509_extensions = leaf
[names]
commonName = supplied
[leaf]
basicConstraints = CA:false
authorityKeyIdentifier = keyid
"""
NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
LOOPBACK = "subjectAltName=DNS:localhost,IP:127.0.0.1"
CLIENT = "extendedKeyUsage=clientAuth"


class Certificates:
    """`pem["server"]` is the path of a certificate, and `pem.key("server")` that of its key."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "signing.cnf").write_text(SIGNING)
        (folder / "issued").touch()
        for name in ("ca", "other-ca"):
            self.self_sign(name, f"{NEW_KEY} -addext keyUsage=keyCertSign")
        self.self_sign("self-signed", f"-newkey rsa:2048 -nodes -addext {LOOPBACK}")
        self.issue("server", LOOPBACK)
        self.issue("elsewhere", "subjectAltName=DNS:db.example.org")
        self.issue("expired", LOOPBACK, dates="-startdate 20200101000000Z -enddate 20200102000000Z")
        self.issue("client", CLIENT)
        self.issue("stranger", CLIENT, authority="other-ca")
        self.openssl("pkey -in server.key -aes256 -passout pass:for-tests-only -out encrypted.key")
        self.openssl("x509 -in server.pem -outform der -out binary.pem")

    def __getitem__(self, name):
        return str(self.folder / f"{name}.pem")

    def key(self, name):
        return str(self.folder / f"{name}.key")

    def openssl(self, arguments):
        subprocess.run(["openssl", *arguments.split()], cwd=self.folder, check=True)

    def self_sign(self, name, options):
        self.openssl(f"req -x509 {options} -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem")

    def issue(self, name, extension, authority="ca", dates="-days 2"):
        self.openssl(f"req -new {NEW_KEY} -subj /CN={name} -addext {extension} -keyout {name}.key -out {name}.csr")
        signer = f"-config signing.cnf -cert {authority}.pem -keyfile {authority}.key"
        self.openssl(f"ca -batch -notext {signer} {dates} -in {name}.csr -out {name}.pem")
