//! Lucene's classic query syntax, without fields.

use std::fmt;
use std::ops::Bound;

use tantivy::query::Occur;

const MOST_CLAUSES: usize = 1024;
const MOST_DEPTH: usize = 64;
const MOST_CHARACTERS: usize = 64 << 10;
/// These end a word unless they are escaped.
const SPECIAL: &str = "!():^[]\"{}~/";

/// What a search string asks for.
#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    All,
    /// Words that follow one another, give or take this many moves.
    Phrase(String, u32),
    /// A word, give or take this many edits.
    Fuzzy(String, u8),
    /// With the place where it starts, as have regular expressions.
    Wildcard(Vec<Piece>, usize),
    Regex(String, usize),
    Range(Bound<String>, Bound<String>),
    Group(Vec<(Occur, Query)>),
    Boosted(Box<Query>, f32),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Text(String),
    /// `?`
    One,
    /// `*`
    Any,
}

/// What the options say of search strings.
#[derive(Clone, Copy)]
pub struct Dialect {
    /// Whether words without an operator between them must all match.
    pub needs_all: bool,
    pub allows_leading_wildcards: bool,
}

/// A search string that cannot be read.
#[derive(Debug, PartialEq, thiserror::Error)]
pub struct SyntaxError {
    /// The characters around the place.
    excerpt: String,
    /// How many characters come before it.
    at: usize,
    problem: String,
}

impl SyntaxError {
    pub fn new(text: &str, at: usize, problem: impl Into<String>) -> Self {
        Self { excerpt: text.chars().skip(at.saturating_sub(30)).take(60).collect(), at, problem: problem.into() }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "bad search string {:?} at position {}: {}", self.excerpt, self.at + 1, self.problem)
    }
}

type Result<T> = std::result::Result<T, SyntaxError>;

pub fn parse(text: &str, dialect: Dialect) -> Result<Query> {
    let characters: Vec<_> = text.chars().take(MOST_CHARACTERS + 1).collect();
    let mut parser = Parser { text, characters, at: 0, dialect, clauses: 0 };
    if parser.characters.len() > MOST_CHARACTERS {
        return parser.fail(MOST_CHARACTERS, format!("it may have at most {MOST_CHARACTERS} characters"));
    }
    let query = parser.group(0)?;
    parser.peek().map_or(Ok(query), |_| parser.fail(parser.at, "this ')' closes nothing; remove it, or write \\)"))
}

struct Parser<'a> {
    text: &'a str,
    characters: Vec<char>,
    at: usize,
    dialect: Dialect,
    clauses: usize,
}

impl Parser<'_> {
    fn fail<T>(&self, at: usize, problem: impl Into<String>) -> Result<T> {
        Err(SyntaxError::new(self.text, at, problem))
    }

    fn peek(&self) -> Option<char> {
        self.characters.get(self.at).copied()
    }

    fn eat(&mut self, symbols: &str) -> bool {
        let is_next = self.characters[self.at..].iter().copied().take(symbols.len()).eq(symbols.chars());
        self.at += if is_next { symbols.len() } else { 0 };
        is_next
    }

    fn skip_space(&mut self) {
        while self.peek().is_some_and(|it| it.is_whitespace() || it == '\u{FEFF}') {
            self.at += 1;
        }
    }

    fn is_within_word(&self) -> bool {
        self.peek().is_some_and(|it| !it.is_whitespace() && !SPECIAL.contains(it))
    }

    /// Takes one of `spellings` if it is a word of its own.
    fn operator(&mut self, spellings: &[&str]) -> bool {
        let start = self.at;
        let is_there = spellings.iter().any(|spelling| self.eat(spelling)) && !self.is_within_word();
        self.at = if is_there { self.at } else { start };
        self.skip_space();
        is_there
    }

    /// Clauses up to a closing bracket or the end. As in Lucene, AND and OR only mark their two neighbours.
    fn group(&mut self, depth: usize) -> Result<Query> {
        let mut clauses: Vec<(Occur, Query)> = Vec::new();
        loop {
            self.skip_space();
            let start = self.at;
            let is_and = self.operator(&["AND", "&&"]);
            let is_or = !is_and && self.operator(&["OR", "||"]);
            let is_required = is_and || self.dialect.needs_all && !is_or;
            let usual = if is_required { Occur::Must } else { Occur::Should };
            match clauses.last_mut() {
                None if is_and || is_or => return self.fail(start, "this operator needs a word before it"),
                Some((before @ (Occur::Must | Occur::Should), _)) if is_and || is_or && self.dialect.needs_all => {
                    *before = usual
                }
                Some(_) if !is_or && !is_and && matches!(self.peek(), None | Some(')')) => {
                    return Ok(Query::Group(clauses));
                }
                _ => {}
            }
            let occur = match () {
                () if self.sign("+") => Occur::Must,
                () if self.sign("-") || self.sign("!") || self.operator(&["NOT"]) => Occur::MustNot,
                () => usual,
            };
            let (is_word, clause) = (self.is_within_word(), self.clause(depth)?);
            clauses.push((occur, self.boosted(clause, is_word)?));
        }
    }

    /// One that has a space after it is only punctuation.
    fn sign(&mut self, symbol: &str) -> bool {
        self.characters.get(self.at + 1).is_none_or(|it| !it.is_whitespace()) && self.eat(symbol)
    }

    fn clause(&mut self, depth: usize) -> Result<Query> {
        let start = self.at;
        self.clauses += 1;
        if self.clauses > MOST_CLAUSES {
            return self.fail(start, format!("it may have at most {MOST_CLAUSES} words, phrases and groups"));
        }
        let is_operator = self.operator(&["AND", "OR", "NOT", "&&", "||"]);
        self.at = start;
        match self.peek() {
            None | Some(')') => self.fail(start, "a word is missing here"),
            _ if is_operator => {
                self.fail(start, "a word is missing before this operator; to search for it, put it in quotes")
            }
            Some('(') if depth == MOST_DEPTH => {
                self.fail(start, format!("brackets may nest at most {MOST_DEPTH} deep"))
            }
            Some('(') => {
                self.at += 1;
                let group = self.group(depth + 1)?;
                if self.eat(")") {
                    Ok(group)
                } else {
                    self.fail(start, "this '(' is never closed; close it, or write \\(")
                }
            }
            Some('"') => {
                let phrase = self.enclosed('"')?;
                let slop = if self.eat("~") { self.number()?.unwrap_or(0.0) } else { 0.0 };
                Ok(Query::Phrase(phrase, slop.min(1e6) as u32))
            }
            Some('/') => Ok(Query::Regex(self.enclosed('/')?, start)),
            Some('[' | '{') => self.range(),
            _ if self.eat("*:*") => Ok(Query::All),
            Some(sign @ ('+' | '-' | '!')) if self.characters.get(start + 1).is_some_and(|it| it.is_whitespace()) => {
                self.at += 1;
                Ok(Query::Phrase(sign.into(), 0))
            }
            Some(special) if SPECIAL.contains(special) || matches!(special, '+' | '-') => {
                self.fail(start, format!("'{special}' cannot stand here; to search for it, write \\{special}"))
            }
            Some(_) => self.word(),
        }
    }

    /// The character after a backslash, which has been read.
    fn escaped(&mut self) -> Result<char> {
        let Some(next) = self.peek() else { return self.fail(self.at - 1, "nothing follows this '\\'; write \\\\") };
        let digits: String =
            self.characters[self.at + 1..].iter().take(4).filter(|it| it.is_ascii_hexdigit()).collect();
        let coded =
            u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32).filter(|_| next == 'u' && digits.len() == 4);
        self.at += if coded.is_some() { 5 } else { 1 };
        Ok(coded.unwrap_or(next))
    }

    /// What stands between two of `mark`. A regular expression keeps its escapes.
    fn enclosed(&mut self, mark: char) -> Result<String> {
        let (start, mut text) = (self.at, String::new());
        self.at += 1;
        while let Some(next) = self.peek() {
            self.at += 1;
            match next {
                _ if next == mark => return Ok(text),
                '\\' if mark == '/' && self.peek().is_some_and(|it| it != '/') => {
                    text.extend([next, self.characters[self.at]]);
                    self.at += 1;
                }
                '\\' => text.push(self.escaped()?),
                _ => text.push(next),
            }
        }
        self.fail(start, format!("this '{mark}' is never closed; close it, or write \\{mark}"))
    }

    fn word(&mut self) -> Result<Query> {
        let (start, mut pieces) = (self.at, Vec::new());
        while let Some(next) = self.peek().filter(|_| self.is_within_word()) {
            self.at += 1;
            let plain = if next == '\\' { self.escaped()? } else { next };
            match (next, pieces.last_mut()) {
                ('*', Some(Piece::Any)) => {}
                ('*', _) => pieces.push(Piece::Any),
                ('?', _) => pieces.push(Piece::One),
                (_, Some(Piece::Text(text))) => text.push(plain),
                _ => pieces.push(Piece::Text(plain.into())),
            }
        }
        match (pieces.as_slice(), self.peek()) {
            (_, Some(':')) => self.fail(self.at, "fields are not supported; to search for a colon, write \\:"),
            ([Piece::Text(word)], Some('~')) => self.edits(word).map(|edits| Query::Fuzzy(word.clone(), edits)),
            ([Piece::Text(word)], _) => Ok(Query::Phrase(word.clone(), 0)),
            ([Piece::Any | Piece::One, ..], _) if !self.dialect.allows_leading_wildcards => self.fail(
                start,
                "a word cannot start with a wildcard unless the option search.wildcard.search.enabled is true",
            ),
            _ => Ok(Query::Wildcard(pieces, start)),
        }
    }

    /// `~`, and perhaps a number of edits or a similarity.
    fn edits(&mut self, word: &str) -> Result<u8> {
        let start = self.at;
        self.at += 1;
        Ok(match self.number()? {
            None => 2,
            Some(0.0) => 0,
            Some(similarity) if similarity < 1.0 => {
                ((1.0 - similarity) * word.chars().count() as f64 + 1e-9).min(2.0) as u8
            }
            Some(edits) if edits.fract() == 0.0 => edits.min(2.0) as u8,
            Some(_) => return self.fail(start, "after '~' write 1 or 2 for edits, or a similarity below 1"),
        })
    }

    fn number(&mut self) -> Result<Option<f64>> {
        let start = self.at;
        while self.is_within_word() {
            self.at += 1;
        }
        let digits: String = self.characters[start..self.at].iter().collect();
        match digits.parse().ok().filter(|_| digits.bytes().all(|it| it.is_ascii_digit() || it == b'.')) {
            None if !digits.is_empty() => self.fail(start, "this must be a number, such as 2 or 0.8"),
            number => Ok(number),
        }
    }

    fn boosted(&mut self, query: Query, is_word: bool) -> Result<Query> {
        if !self.eat("^") {
            return Ok(query);
        }
        let start = self.at;
        match self.number()? {
            Some(boost) if boost <= 1e6 => {
                // Lucene takes the two marks in either order.
                let query = match query {
                    Query::Phrase(word, 0) if is_word && self.peek() == Some('~') => {
                        Query::Fuzzy(word.clone(), self.edits(&word)?)
                    }
                    query => query,
                };
                Ok(Query::Boosted(Box::new(query), boost as f32))
            }
            _ => self.fail(start - 1, "a number up to a million must follow '^'; to search for it, write \\^"),
        }
    }

    /// `[a TO b]`, where a brace leaves its end out and `*` leaves it open.
    fn range(&mut self) -> Result<Query> {
        let (start, mut words) = (self.at, Vec::new());
        self.at += 1;
        for _ in 0..3 {
            self.skip_space();
            let is_within = |it: &&char| !it.is_whitespace() && !matches!(it, ']' | '}');
            let word: String = self.characters[self.at..].iter().take_while(is_within).collect();
            self.at += word.chars().count();
            words.push(word);
        }
        self.skip_space();
        let (opening, closing) = (self.characters[start], self.peek());
        if words[1] != "TO" || words[2].is_empty() || !matches!(closing, Some(']' | '}')) {
            return self
                .fail(start, format!("a range is written [a TO b]; to search for '{opening}', write \\{opening}"));
        }
        self.at += 1;
        let end = |word: &str, is_included| match word.trim_matches('"').to_owned() {
            _ if word == "*" => Bound::Unbounded,
            word if is_included => Bound::Included(word),
            word => Bound::Excluded(word),
        };
        Ok(Query::Range(end(&words[0], opening == '['), end(&words[2], closing == Some(']'))))
    }
}
