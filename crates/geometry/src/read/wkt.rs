//! Reads well-known text.
//!
//! The grammar is small, and reading it here gives errors a position, limits nesting and takes no memory for a point.

use geo::Coord;

use super::MAX_DEPTH;
use crate::crs::Crs;
use crate::error::{Excerpt, Fault, GeometryError, Result};
use crate::shape::{Members, Path, Shape};

pub(super) fn read(text: &str) -> Result<(Shape, Crs)> {
    let mut reader = Reader { text, rest: text, crs: Crs::Crs84 };
    reader.prefix()?;
    let shape = if reader.is_at_end() || reader.keyword("EMPTY") { Shape::EMPTY } else { reader.geometry(0)? };
    if reader.is_at_end() { Ok((shape, reader.crs)) } else { Err(reader.expected("the end of the geometry")) }
}

#[derive(Clone, Copy)]
enum Kind {
    Point,
    Line,
    Polygon,
    Multi(Members),
    Envelope,
}

const KINDS: [(&str, Kind); 9] = [
    ("POINT", Kind::Point),
    ("POLYGON", Kind::Polygon),
    ("LINESTRING", Kind::Line),
    ("LINEARRING", Kind::Line),
    ("MULTIPOINT", Kind::Multi(Members::Points)),
    ("MULTILINESTRING", Kind::Multi(Members::Lines)),
    ("MULTIPOLYGON", Kind::Multi(Members::Polygons)),
    ("GEOMETRYCOLLECTION", Kind::Multi(Members::Any)),
    ("ENVELOPE", Kind::Envelope),
];

const UNSUPPORTED: [&str; 9] = [
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "MULTICURVE",
    "MULTISURFACE",
    "POLYHEDRALSURFACE",
    "TRIANGLE",
    "TIN",
    "BUFFER",
];

const EXTRA_AXES: [&str; 3] = ["Z", "M", "ZM"];

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    crs: Crs,
}

impl<'a> Reader<'a> {
    fn prefix(&mut self) -> Result {
        if self.symbol('<') {
            let (iri, rest) = self.rest.split_once('>').ok_or_else(|| self.expected("an IRI that ends with `>`"))?;
            (self.crs, self.rest) = (Crs::named(iri)?, rest);
        } else if self.keyword("SRID") {
            self.require('=', "`=`")?;
            let (code, rest) = self.rest.split_once(';').ok_or_else(|| self.expected("a code that ends with `;`"))?;
            // PostGIS puts longitude first whatever the system says.
            self.crs = if code.trim() == "4326" { Crs::Crs84 } else { Crs::named(&format!("EPSG:{}", code.trim()))? };
            self.rest = rest;
        }
        Ok(())
    }

    fn geometry(&mut self, depth: usize) -> Result<Shape> {
        if depth > MAX_DEPTH {
            return Err(Fault::TooDeep.into());
        }
        let word = self.word();
        let names = |name: &str| {
            word.split_at_checked(name.len()).is_some_and(|(start, axes)| {
                start.eq_ignore_ascii_case(name)
                    && (axes.is_empty() || EXTRA_AXES.iter().any(|extra| axes.eq_ignore_ascii_case(extra)))
            })
        };
        let Some(&(_, kind)) = KINDS.iter().find(|(name, _)| names(name)) else {
            return Err(if UNSUPPORTED.into_iter().any(names) {
                Fault::Kind(Excerpt::of(word)).into()
            } else {
                self.expected("a geometry such as POINT, LINESTRING or POLYGON")
            });
        };
        self.rest = &self.rest[word.len()..];
        let axes = self.word();
        if EXTRA_AXES.iter().any(|extra| axes.eq_ignore_ascii_case(extra)) {
            self.rest = &self.rest[axes.len()..];
        }
        self.body(kind, depth)
    }

    fn body(&mut self, kind: Kind, depth: usize) -> Result<Shape> {
        Ok(match kind {
            Kind::Point | Kind::Envelope if self.keyword("EMPTY") => {
                Shape::empty(Some(if matches!(kind, Kind::Point) { 0 } else { 2 }))
            }
            Kind::Point => {
                self.require('(', "`(` or EMPTY")?;
                let point = self.position()?;
                self.require(')', "`)`")?;
                Shape::Point(Some(point))
            }
            Kind::Line => Shape::Line(self.path()?),
            Kind::Polygon => Shape::Polygon(self.list(Self::path)?),
            Kind::Multi(members) => Shape::Multi(members, self.list(|reader| reader.member(members, depth))?),
            Kind::Envelope => {
                let start = self.rest;
                let [min_x, max_x, max_y, min_y] = self.list(Self::number)?[..] else {
                    self.rest = start;
                    return Err(self.expected("four numbers: west, east, north and south"));
                };
                Shape::rectangle(self.crs.position(min_x, min_y)?, self.crs.position(max_x, max_y)?)?
            }
        })
    }

    fn member(&mut self, members: Members, depth: usize) -> Result<Shape> {
        match members {
            // Brackets round each point are optional.
            Members::Points if self.is_at_number() => Ok(Shape::Point(Some(self.position()?))),
            Members::Points => self.body(Kind::Point, depth),
            Members::Lines => self.body(Kind::Line, depth),
            Members::Polygons => self.body(Kind::Polygon, depth),
            Members::Any => self.geometry(depth + 1),
        }
    }

    fn path(&mut self) -> Result<Path> {
        self.list(Self::position)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if self.keyword("EMPTY") {
            return Ok(Vec::new());
        }
        self.require('(', "`(` or EMPTY")?;
        let mut items = vec![item(self)?];
        while self.symbol(',') {
            items.push(item(self)?);
        }
        self.require(')', "`,` or `)`")?;
        Ok(items)
    }

    fn position(&mut self) -> Result<Coord> {
        let (first, second) = (self.number()?, self.number()?);
        for _height_or_measure in 0..2 {
            if self.is_at_number() {
                self.number()?;
            }
        }
        self.crs.position(first, second)
    }

    fn number(&mut self) -> Result<f64> {
        let token = self.token(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'+'));
        let number: f64 = token.parse().map_err(|_| self.expected("a number"))?;
        self.rest = &self.rest[token.len()..];
        if number.is_finite() { Ok(number) } else { Err(Fault::NotFinite(number).into()) }
    }

    fn is_at_number(&mut self) -> bool {
        self.skip_space();
        matches!(self.rest.as_bytes().first(), Some(b'0'..=b'9' | b'.' | b'-' | b'+'))
    }

    fn is_at_end(&mut self) -> bool {
        self.skip_space();
        self.rest.is_empty()
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        let is_there = self.word().eq_ignore_ascii_case(keyword);
        if is_there {
            self.rest = &self.rest[keyword.len()..];
        }
        is_there
    }

    fn word(&mut self) -> &'a str {
        self.token(|byte| byte.is_ascii_alphabetic())
    }

    /// The next run of some ASCII bytes, which is not consumed.
    fn token(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        self.skip_space();
        &self.rest[..self.rest.bytes().take_while(|&byte| belongs(byte)).count()]
    }

    fn symbol(&mut self, symbol: char) -> bool {
        self.skip_space();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn require(&mut self, symbol: char, expected: &'static str) -> Result {
        if self.symbol(symbol) { Ok(()) } else { Err(self.expected(expected)) }
    }

    fn skip_space(&mut self) {
        if !self.rest.as_bytes().first().is_some_and(u8::is_ascii_graphic) {
            self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        }
    }

    fn expected(&self, expected: &'static str) -> GeometryError {
        let at = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Fault::Wkt { at, expected, found: Excerpt::of(self.rest) }.into()
    }
}
