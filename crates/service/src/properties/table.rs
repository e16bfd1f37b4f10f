//! Every property of a home. The table also makes `docs/options.md`.

use edgelore::OptionKind::{self, Boolean, Choice, Integer, List, Size, Text};

/// A property's name, kind, default and description.
pub type PropertyInfo = (&'static str, OptionKind, &'static str, &'static str);

/// Their values are never shown.
pub const SECRETS: [&str; 2] = ["ldap.security.credentials", "pack.secret"];
/// What `LOG` stands for in the table.
pub const LOGS: [&str; 3] = ["access", "audit", "slow_query"];

#[rustfmt::skip]
pub const KNOWN: &[PropertyInfo] = &[
    ("server.memory.limit", Size, "8G", "What all queries together may hold before they spill. A transaction gets at most half."),
    ("server.max.running", Integer, "32", "How many reads run at once; as many writes, and as many requests within transactions"),
    ("server.max.queued", Integer, "256", "How many more of each kind may wait. Beyond that the answer is 503."),
    ("server.max.transactions", Integer, "1024", "How many transactions may be open"),
    ("server.shutdown.timeout", OptionKind::Duration, "20s", "How long a stopping server lets requests finish"),
    ("http.max.sockets", Integer, "900", "How many connections are served at once. Each takes a thread and five open files."),
    ("http.max.request.size", Size, "64M", "The longest query, update, form or JSON body, after decompression"),
    ("http.max.upload.size", Size, "1T", "The longest body of RDF, as it is sent"),
    ("http.max.request.parameters", Integer, "1024", "Parameters, or files, in one request"),
    ("http.read.timeout", OptionKind::Duration, "10s", "How long a request's body may pause; a connection may idle six times as long"),
    ("http.write.timeout", OptionKind::Duration, "1m", "How long a client may stop reading its answer"),
    ("cors.allowed.origins", List, "", "The origins whose pages may call the server, or `*`"),
    ("export.dir", Text, ".exports", "Where server-side exports go, from the home"),
    ("backup.dir", Text, ".backup", "Where [backups](upkeep.md#backups) go, from the home"),
    ("import.dirs", List, "imports", "The folders whose files users may have the server read, from the home"),
    ("jsonld.contexts", List, "", "JSON-LD contexts that are read from files and not fetched, as `ADDRESS=FILE`, from the home"),
    ("outbound.public", Boolean, "true", "Whether the server may fetch from public addresses"),
    ("outbound.allowed", List, "", "What else it may fetch from: host names and addresses, with or without a port, and networks"),
    ("outbound.ca.file", Text, "", "Authorities to trust for that beside the system's, in PEM"),
    ("outbound.timeout", OptionKind::Duration, "30s", "How long the other end may be silent"),
    ("outbound.max.size", Size, "64G", "The longest document that is fetched"),
    ("password.length.min", Integer, "4", "The fewest characters of a new password"),
    ("password.length.max", Integer, "1024", "The most, up to 1,024"),
    ("password.regex", Text, "", "What all of a new password must match. Without it, any printable characters do."),
    ("security.token.lifetime", OptionKind::Duration, "8h", "How long a bearer token is good, up to a year"),
    ("security.login.max.failures", Integer, "10", "Wrong passwords a minute for one name from one address; `0` is no limit"),
    ("security.anonymous.role", Text, "", "A role whose permissions to read data hold without signing in"),
    ("security.realms", Choice(&["local", "ldap"]), "local", "Who has the users and their passwords"),
    ("tls.certificate.file", Text, "certificate.pem", "The server's certificate and its chain, in PEM, from the home"),
    ("tls.key.file", Text, "", "Its key, unless that is in the same file"),
    ("tls.client.ca.file", Text, "", "The authorities of clients' certificates, for `--ssl-cert-required`"),
    ("ldap.provider.url", Text, "", "`ldap://HOST:PORT`, or `ldaps://` for TLS"),
    ("ldap.starttls", Boolean, "false", "Whether an `ldap://` connection must switch to TLS"),
    ("ldap.ca.file", Text, "", "Authorities to trust for it in place of the system's, in PEM"),
    ("ldap.security.principal", Text, "", "The DN of an account that can read the groups and find the users' entries"),
    ("ldap.security.credentials", Text, "", "Its password"),
    ("ldap.user.dn.template", Text, "", "A user's DN, with `{0}` for the name"),
    ("ldap.group.lookup.string", Text, "", "The DN under which the groups lie"),
    ("ldap.users.cn", Text, "", "The `cn` of the group of users"),
    ("ldap.superusers.cn", Text, "", "The same for superusers"),
    ("ldap.cache.invalidate.time", OptionKind::Duration, "24h", "How long a sign-in is remembered; `0` is not at all"),
    ("ldap.timeout", OptionKind::Duration, "5s", "How long the LDAP server may take to answer"),
    ("ldap.consistency.scheduler.expression", Text, "", "When to clear up after users who have left: Quartz cron, in local time"),
    ("pack.enabled", Boolean, "false", "Makes the server a node of a [cluster](cluster.md)"),
    ("pack.node.address", Text, "", "The `HOST:PORT` at which the other nodes reach its HTTP port"),
    ("pack.members", Text, "", "The founding nodes' addresses, with commas between; for a later node, any that run"),
    ("pack.secret", Text, "", "32 or more characters that all nodes share. Whoever has them can read and change everything."),
    ("pack.replica", Boolean, "false", "Whether it joins as a read replica, which has no vote"),
    ("pack.tls", Boolean, "false", "Whether it reaches the other nodes with TLS"),
    ("pack.tls.ca.file", Text, "", "Authorities to trust for that in place of the system's, in PEM"),
    ("pack.heartbeat", OptionKind::Duration, "200ms", "Longer than a round trip and a sync. After about eight without an answer there is an election."),
    ("pack.timeout", OptionKind::Duration, "5s", "How long a request waits for a coordinator or a majority"),
    ("pack.read.staleness", OptionKind::Duration, "0", "How far behind the latest commit a read on this node may be"),
    ("pack.log.limit", Size, "16M", "How much the cluster's log grows from one snapshot to the next. Up to twice that is kept, also in memory."),
    ("logging.LOG.enabled", Boolean, "false", "Turns on the [log](security.md#logs) that LOG names: `access`, `audit` or `slow_query`"),
    ("logging.LOG.file", Text, "LOG.log", "Its file, from the home"),
    ("logging.LOG.type", Choice(&["text", "json"]), "text", "Both are JSON lines"),
    ("logging.LOG.rotation.type", Choice(&["none", "size", "time"]), "none", "When a new file is started"),
    ("logging.LOG.rotation.limit", Size, "100M", "For `size`: how long a file may get"),
    ("logging.LOG.rotation.interval", OptionKind::Duration, "1d", "For `time`: how long one is written to, counted from midnight UTC"),
    ("logging.LOG.rotation.keep", Integer, "0", "How many earlier files are kept; `0` is all"),
    ("logging.slow_query.time", OptionKind::Duration, "1m", "What counts as slow"),
    ("logging.create.failure.fatal", Boolean, "false", "Whether a log that cannot be opened is an error rather than a warning"),
];

/// Stardog's properties that only concern Java.
pub const INERT: [&str; 5] = [
    "watchdog.enabled",
    "watchdog.port",
    "watchdog.remote.access",
    "http.max.connections",
    "http.max.get.query.length",
];

/// And those that only concern ZooKeeper.
pub const OF_ZOOKEEPER: [&str; 5] = [
    "pack.zookeeper.address",
    "pack.zookeeper.auth",
    "pack.cluster.address",
    "pack.connection.timeout",
    "pack.session.timeout",
];
