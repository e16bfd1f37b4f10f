//! The SPARQL algebra: what a query or update means, with all abbreviations expanded.
//!
//! Annotations, braces, reifiers, collections and `[ ]` are gone by now: only triple patterns remain, whose ends may
//! be triple terms. Associative operators take lists, so that long chains make wide trees, not deep ones.

use std::sync::Arc;

use edgelore_model::{BlankNode, Function, Iri, Prefixes, Reading, Term};

/// A query or an update.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// Reads.
    Query(Query),
    /// Writes.
    Update(Update),
}

/// What the text declared, over what the caller supplied.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prologue {
    /// The base that `IRI()` resolves against.
    pub base: Option<Iri>,
    /// Supplied and declared prefixes, for showing results and plans.
    pub prefixes: Prefixes,
    /// The reading that the text was given: the caller's, unless the text says `VERSION "1.2"`.
    pub reading: Reading,
}

/// A query.
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    /// Its declarations.
    pub prologue: Prologue,
    /// `FROM` and `FROM NAMED`, if it has either.
    pub dataset: Option<Dataset>,
    /// What is made of the solutions.
    pub form: QueryForm,
    /// The WHERE clause and all modifiers. A SELECT is `Slice(Distinct(Project(OrderBy(..))))`, of which only
    /// `Project` is always there; other forms have no `Project`.
    pub pattern: Pattern,
}

/// The kinds of query.
#[derive(Clone, Debug, PartialEq)]
pub enum QueryForm {
    /// A table.
    Select,
    /// Whether there is a solution.
    Ask,
    /// Statements, from a template that may name graphs.
    Construct(Vec<QuadPattern>),
    /// Statements about these IRIs and the values of these variables.
    Describe(Vec<TermPattern>),
    /// Stardog's paths. The pattern is that of one edge, within a slice that counts paths.
    Paths(Box<PathSearch>),
}

/// Which paths are wanted.
#[derive(Clone, Debug, PartialEq)]
pub struct PathSearch {
    /// Where they start.
    pub start: PathEnd,
    /// Where they end.
    pub end: PathEnd,
    /// Otherwise only the shortest between each two ends.
    pub is_all: bool,
    /// Whether they must end where they start.
    pub is_cyclic: bool,
    /// The most edges.
    pub longest: Option<u64>,
    /// Orders whole paths. In these, the ends' variables stand for the first and the last node.
    pub order: Vec<OrderKey>,
}

/// One end of a path, and of each of its edges.
#[derive(Clone, Debug, PartialEq)]
pub struct PathEnd {
    /// What the pattern of an edge calls it.
    pub variable: Variable,
    /// Binds that to where a whole path may start or end.
    pub among: Option<Pattern>,
}

/// The graphs that a request reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dataset {
    /// Merged into the default graph.
    pub default: Vec<Iri>,
    /// Reached by `GRAPH`.
    pub named: Vec<Iri>,
}

/// A variable, named without `?`. The parser's own start with a character that no user's name can have.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(Arc<str>);

impl Variable {
    /// The variable `?name`.
    pub fn new(name: impl Into<Arc<str>>) -> Self {
        Self(name.into())
    }

    /// A variable that stands for a blank node or an aggregate, and that `SELECT *` leaves out.
    pub fn hidden(name: &str) -> Self {
        Self(format!(".{name}").into())
    }

    /// Whether it was made by [`Variable::hidden`].
    pub fn is_hidden(&self) -> bool {
        self.0.starts_with('.')
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.0
    }
}

/// One place of a triple pattern or template.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TermPattern {
    /// An IRI, a literal, or a triple term made only of those.
    Term(Term),
    /// A variable. In a WHERE clause, blank nodes are hidden variables.
    Variable(Variable),
    /// In templates only: a node that is new for each solution.
    BlankNode(BlankNode),
    /// A triple term that is not constant, or that could not be a term (its subject is a literal).
    Triple(Box<TriplePattern>),
}

/// A triple with variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TriplePattern {
    /// The subject.
    pub subject: TermPattern,
    /// An IRI or a variable.
    pub predicate: TermPattern,
    /// The object.
    pub object: TermPattern,
}

/// A statement in a template.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct QuadPattern {
    /// The triple.
    pub triple: TriplePattern,
    /// An IRI or a variable; `None` outside `GRAPH`.
    pub graph: Option<TermPattern>,
}

/// A property path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// One edge.
    Predicate(Iri),
    /// `^path`
    Inverse(Box<Path>),
    /// `a / b / ...`
    Sequence(Vec<Path>),
    /// `a | b | ...`
    Alternative(Vec<Path>),
    /// `path*`
    ZeroOrMore(Box<Path>),
    /// `path+`
    OneOrMore(Box<Path>),
    /// `path?`
    ZeroOrOne(Box<Path>),
    /// One forward edge with none of these predicates. Inverse members become an `Inverse` of their own.
    Negated(Vec<Iri>),
}

/// A graph pattern: something that has a bag of solutions.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Pattern {
    /// Triple patterns that must all match. With none, the one empty solution.
    Bgp(Vec<TriplePattern>),
    /// A path other than a single predicate.
    Path { subject: TermPattern, path: Path, object: TermPattern },
    /// `(subjects) name (objects)`, where `name` is a property function. A lone term is a list of one.
    Call { name: Iri, subjects: Vec<TermPattern>, objects: Vec<TermPattern> },
    /// The compatible combinations of two or more patterns.
    Join(Vec<Pattern>),
    /// `left OPTIONAL { right FILTER(condition) }`
    LeftJoin { left: Box<Pattern>, right: Box<Pattern>, condition: Option<Expression> },
    /// The solutions for which `condition` is true.
    Filter { inner: Box<Pattern>, condition: Expression },
    /// The solutions of all of two or more patterns.
    Union(Vec<Pattern>),
    /// `GRAPH name { inner }`, where `name` is an IRI or a variable.
    Graph { name: TermPattern, inner: Box<Pattern> },
    /// `BIND(expression AS variable)`, or the same in SELECT or GROUP BY.
    Extend { inner: Box<Pattern>, variable: Variable, expression: Expression },
    /// `inner BIND(<< triple >> AS variable)`. An expression when all variables of `triple` are in scope; otherwise
    /// it matches every such triple that is asserted or quoted in the active graph, and binds them.
    BindTriple { inner: Box<Pattern>, variable: Variable, triple: Box<TriplePattern> },
    /// `left MINUS { right }`
    Minus { left: Box<Pattern>, right: Box<Pattern> },
    /// `VALUES`; `None` is `UNDEF`.
    Values { variables: Vec<Variable>, rows: Vec<Vec<Option<Term>>> },
    /// One solution for each value of `keys`, or one in all when there are none.
    Group { inner: Box<Pattern>, keys: Vec<Variable>, aggregates: Vec<(Variable, Aggregate)> },
    /// `ORDER BY`
    OrderBy { inner: Box<Pattern>, keys: Vec<OrderKey> },
    /// The columns of a SELECT. Other variables inside are not those of the same name outside.
    Project { inner: Box<Pattern>, variables: Vec<Variable> },
    /// `DISTINCT`
    Distinct(Box<Pattern>),
    /// `REDUCED`
    Reduced(Box<Pattern>),
    /// `OFFSET` and `LIMIT`
    Slice { inner: Box<Pattern>, offset: u64, limit: Option<u64> },
    /// `SERVICE name { inner }`. Rewrites put the number of a [remote relation](Pattern::remote) in place of the name.
    Service { name: TermPattern, inner: Box<Pattern>, silent: bool },
    /// Made by rewrites only. Binds `variable` to each triple term that matches `triple`. Unless it `must_occur` in the
    /// active graph, there may be more, so a statement must be joined with it.
    Quoted { variable: Variable, triple: Box<TriplePattern>, must_occur: bool },
    /// Made by rewrites only. A path with `+`, or `*` if it `may_skip`, where each solution of `edges` leads from the
    /// first of `ends` to the second. No variable of `edges` occurs elsewhere.
    Reach { subject: TermPattern, object: TermPattern, edges: Box<Pattern>, ends: [Variable; 2], may_skip: bool },
}

/// One key of `ORDER BY`.
#[derive(Clone, Debug, PartialEq)]
pub struct OrderKey {
    /// What is compared.
    pub expression: Expression,
    /// `DESC`
    pub descending: bool,
}

/// An aggregate over the solutions of a group.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    /// Which one.
    pub function: AggregateFunction,
    /// Its argument; `None` only for `COUNT(*)`.
    pub argument: Option<Expression>,
    /// `DISTINCT`
    pub distinct: bool,
}

/// The aggregates.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "named as in SPARQL")]
pub enum AggregateFunction {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Sample,
    GroupConcat { separator: String },
    Custom(Iri),
}

/// An expression. The variants other than `Call` are those that do not simply fail when an argument does.
#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    /// A constant.
    Term(Term),
    /// A variable's value.
    Variable(Variable),
    /// `a || b || ...`
    Or(Vec<Expression>),
    /// `a && b && ...`
    And(Vec<Expression>),
    /// `a IN (...)`. `NOT IN` is its negation.
    In(Box<Expression>, Vec<Expression>),
    /// `BOUND(?v)`
    Bound(Variable),
    /// `IF(condition, then, else)`
    If(Box<[Expression; 3]>),
    /// `COALESCE(...)`
    Coalesce(Vec<Expression>),
    /// `EXISTS { }`. `NOT EXISTS` is its negation.
    Exists(Box<Pattern>),
    /// An operator or built-in function. Triple terms with variables are calls of `TRIPLE`.
    Call(Function, Vec<Expression>),
    /// A cast or an extension function, named by IRI.
    Custom(Iri, Vec<Expression>),
}

/// A rule in Stardog's syntax: `IF { body } THEN { head }`.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// What follows `RULE`.
    pub name: Option<Iri>,
    /// What must match.
    pub body: Pattern,
    /// What then holds.
    pub head: Vec<TriplePattern>,
    /// As it was written, without the declarations.
    pub text: String,
}

/// One mapping of a document in SMS2.
#[derive(Clone, Debug, PartialEq)]
pub struct MappingClause {
    /// Where it starts in the text.
    pub at: usize,
    /// What follows `MAPPING`.
    pub name: Option<Iri>,
    /// What follows `FROM`, in upper case.
    pub kind: String,
    /// The text in the braces after that.
    pub source: String,
    /// What follows `TO`.
    pub template: Vec<QuadPattern>,
    /// What follows `WHERE`.
    pub pattern: Pattern,
}

/// An update: operations that run in order, all or none.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// The declarations in force at its end.
    pub prologue: Prologue,
    /// The operations.
    pub operations: Vec<Operation>,
}

/// One operation of an update. A graph given as `None` is the default graph.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Operation {
    /// Deletes, then inserts, the templates' statements for each solution of `pattern`. `INSERT DATA` and
    /// `DELETE DATA` have the empty pattern. `with` is the graph of template statements that name none, and the
    /// default graph of `pattern` unless there is `using`.
    Modify {
        delete: Vec<QuadPattern>,
        insert: Vec<QuadPattern>,
        with: Option<Iri>,
        using: Option<Dataset>,
        pattern: Box<Pattern>,
    },
    /// `LOAD source INTO GRAPH into`
    Load { source: Iri, into: Option<Iri>, silent: bool },
    /// `CLEAR`
    Clear { target: GraphTarget, silent: bool },
    /// `DROP`
    Drop { target: GraphTarget, silent: bool },
    /// `CREATE GRAPH`
    Create { graph: Iri, silent: bool },
    /// `ADD`, `COPY` or `MOVE`
    Transfer { kind: Transfer, from: Option<Iri>, to: Option<Iri>, silent: bool },
}

/// The graphs that `CLEAR` and `DROP` empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GraphTarget {
    /// `GRAPH iri`
    Graph(Iri),
    /// `DEFAULT`
    Default,
    /// `NAMED`
    Named,
    /// `ALL`
    All,
}

/// The ways to bring one graph's statements to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// Keeps both graphs' statements.
    Add,
    /// Replaces the destination's.
    Copy,
    /// Replaces the destination's and empties the source.
    Move,
}

/// The function by which a rewrite shows a statement's identifier as the triple term that it stands for.
pub const UNFOLD: &str = "tag:edgelore,2026:unfold";
