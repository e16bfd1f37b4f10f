//! Every option that has a name here, and what becomes of it. `docs/options.md` describes the working ones.

/// What a value looks like.
#[derive(Clone, Copy)]
pub enum Kind {
    Boolean,
    Duration,
    Size,
    /// One of these, in any case.
    Choice(&'static [&'static str]),
    /// Checked where it is used.
    Text,
}

/// An option that works.
pub struct Definition {
    pub name: &'static str,
    pub kind: Kind,
    pub default: &'static str,
    /// Stored data depends on it, so it is set only at creation.
    pub is_fixed: bool,
}

const fn fixed(name: &'static str, kind: Kind, default: &'static str) -> Definition {
    Definition { name, kind, default, is_fixed: true }
}

const fn changeable(name: &'static str, kind: Kind, default: &'static str) -> Definition {
    Definition { name, kind, default, is_fixed: false }
}

pub const NAME: &str = "database.name";
pub const NAMESPACES: &str = "database.namespaces";
pub const CONFLICTS: &str = "transaction.write.conflict.strategy";

pub const WORKING: [Definition; 17] = [
    fixed("database.ignore.bulk.load.errors", Kind::Boolean, "false"),
    fixed(NAME, Kind::Text, ""),
    changeable(NAMESPACES, Kind::Text, ""),
    fixed("edge.properties", Kind::Boolean, "false"),
    fixed("index.literals.canonical", Kind::Boolean, "false"),
    changeable("preserve.bnode.ids", Kind::Boolean, "true"),
    changeable("query.all.graphs", Kind::Boolean, "false"),
    changeable("query.describe.strategy", Kind::Choice(&["default", "cbd", "bidirectional"]), "default"),
    changeable("query.memory.limit", Kind::Size, "2G"),
    changeable("query.timeout", Kind::Duration, "5m"),
    changeable("query.update.timeout", Kind::Duration, "5m"),
    fixed("rdf.version", Kind::Choice(&["1.1", "1.2"]), "1.1"),
    changeable("results.csv.escape.formulas", Kind::Boolean, "false"),
    changeable("results.triple.encoding", Kind::Choice(&["w3c", "stardog"]), "w3c"),
    fixed("strict.parsing", Kind::Boolean, "true"),
    changeable("transaction.memory.limit", Kind::Size, "1G"),
    fixed(CONFLICTS, Kind::Choice(&["LAST_COMMIT_WINS", "ABORT_ON_CONFLICT"]), "LAST_COMMIT_WINS"),
];

/// Stardog's options that would change answers or security and are not implemented, each with the one value that
/// describes what Edgelore does. That value is accepted, and any other refused.
pub const UNIMPLEMENTED: &[(&str, &str)] = &[
    ("auto.schema.reasoning", "true"),
    ("database.archetypes", ""),
    ("database.online", "true"),
    ("graph.aliases", "false"),
    ("icv.active.graphs", "default"),
    ("icv.consistency.automatic", "false"),
    ("icv.enabled", "false"),
    ("icv.reasoning.enabled", "false"),
    ("literal.comparison.extended", "true"),
    ("literal.language.normalization", "DEFAULT"),
    ("reasoning.approximate", "false"),
    ("reasoning.consistency.automatic", "false"),
    ("reasoning.punning.enabled", "false"),
    ("reasoning.sameas", "OFF"),
    ("reasoning.schema.graphs", "*"),
    ("reasoning.schemas", ""),
    ("reasoning.type", "NONE"),
    ("search.enabled", "false"),
    ("search.wildcard.search.enabled", "false"),
    ("security.masking.function", ""),
    ("security.named.graphs", "false"),
    ("security.properties.sensitive", ""),
    ("security.properties.sensitive.groups", ""),
    ("spatial.enabled", "false"),
    ("spatial.use.jts", "false"),
    ("transaction.isolation", "SNAPSHOT"),
    ("versioning.enabled", "false"),
    ("virtual.transparency", "false"),
];

/// The rest of these families belongs to capabilities that Edgelore lacks.
pub const UNIMPLEMENTED_FAMILIES: &[&str] = &[
    "docs.",
    "graphql.",
    "icv.",
    "ldap.",
    "local.iri.",
    "reasoning.",
    "search.",
    "service.",
    "shacl.",
    "spatial.",
    "sql.",
];

/// Stardog's options that only tune its internals.
pub const INERT: &[&str] = &[
    "database.bulk.load.stream.args",
    "database.bulk.load.stream.factory",
    "database.connection.timeout",
    "index.aggregate",
    "index.bulk.load.sst.txlimit",
    "index.dictionary.compress.literal",
    "index.differential.enable.limit",
    "index.differential.merge.limit",
    "index.literals.limit",
    "index.literals.merge.limit",
    "index.literals.properties",
    "index.lucene.mmap",
    "index.named.graphs",
    "index.persist",
    "index.persist.sync",
    "index.statistics.cache.capacity",
    "index.statistics.chains.enabled",
    "index.statistics.characteristic.limit",
    "index.statistics.enable_active_graph",
    "index.statistics.on_db_create",
    "index.statistics.predicate.threshold",
    "index.statistics.ranges.enabled",
    "index.statistics.sketch.capacity",
    "index.statistics.update.automatic",
    "index.statistics.update.blocking.ratio",
    "index.statistics.update.min.size",
    "index.statistics.update.ratio",
    "index.strategy",
    "index.type",
    "index.writer.merge.limit",
    "progress.monitor.enabled",
    "query.dictionary.overflow.threshold",
    "query.inline.sqs",
    "query.memory.exceeds.strategy",
    "query.plan.reuse",
    "query.update.graph.diff",
    "reasoning.classify.eager",
    "reasoning.precompute.non_empty.predicates",
    "reasoning.schemas.memory.count",
    "transaction.commit.twophase",
    "transaction.logging",
    "transaction.logging.rotation.keep_backups",
    "transaction.logging.rotation.remove",
    "transaction.logging.rotation.size",
    "transaction.logging.use.rotated",
];
