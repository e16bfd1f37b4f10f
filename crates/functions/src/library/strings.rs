//! The library's functions on strings and IRIs.

use std::collections::HashMap;

use data_encoding::HEXLOWER;
use edgelore_model::{Iri, Literal, Term};
use sha2::{Digest, Sha256};

use crate::literal;
use crate::operators::number;
use crate::text::{digest, string};

pub fn in_any_case(terms: &[Term], test: fn(&str, &str) -> bool) -> Option<Term> {
    // By way of upper case, ß is ss; letter by letter, no sigma is final.
    let folded =
        |term| Some(string(term)?.text().to_uppercase().chars().flat_map(char::to_lowercase).collect::<String>());
    Some(literal(test(&folded(&terms[0])?, &folded(&terms[1])?)))
}

pub fn with_single_spaces(terms: &[Term]) -> Option<Term> {
    let source = string(&terms[0])?;
    let words: Vec<_> = source.text().split([' ', '\t', '\n', '\r']).filter(|word| !word.is_empty()).collect();
    Some(source.with_text(words.join(" ")).into())
}

/// Each character of the second becomes that of the third in its place, or nothing.
pub fn translated(terms: &[Term]) -> Option<Term> {
    let (source, mut to, mut map) = (string(&terms[0])?, string(&terms[2])?.text().chars(), HashMap::new());
    for from in string(&terms[1])?.text().chars() {
        map.entry(from).or_insert(to.next());
    }
    Some(
        source
            .with_text(source.text().chars().filter_map(|c| *map.get(&c).unwrap_or(&Some(c))).collect::<String>())
            .into(),
    )
}

/// As `STR` gives it.
fn lexical_form(term: &Term) -> Option<&str> {
    term.as_literal().map(Literal::text).or(term.as_iri().map(Iri::as_str))
}

/// The texts of all but the first, with that of the first between them.
pub fn joined(terms: &[Term]) -> Option<Term> {
    let texts: Vec<_> = terms.iter().map(lexical_form).collect::<Option<_>>()?;
    Some(literal(texts[1..].join(texts[0])))
}

pub fn sha1_of_any(terms: &[Term]) -> Option<Term> {
    digest::<sha1::Sha1>(&literal(lexical_form(&terms[0])?))
}

/// The characters from one place up to another, both counted from 0.
pub fn between(terms: &[Term]) -> Option<Term> {
    let place = |term| Some(number(term)?.as_double()).filter(|&it| it >= 0.0).map(|it| it as usize);
    let (text, start) = (string(&terms[0])?.text(), place(&terms[1])?);
    let length = text.chars().count();
    let end = terms.get(2).map_or(Some(length), place).filter(|end| (start..=length).contains(end))?;
    Some(literal(text.chars().take(end).skip(start).collect::<String>()))
}

/// The namespace, or the local name, which follows the last `#`, or else `/`, or else `:`.
pub fn part_of_iri(terms: &[Term], part: usize) -> Option<Term> {
    let iri = terms[0].as_iri().map(Iri::as_str).or_else(|| string(&terms[0]).map(Literal::text))?;
    let split = ['#', '/', ':'].into_iter().find_map(|mark| iri.rfind(mark)).map_or(0, |at| at + 1);
    Some(literal(<[_; 2]>::from(iri.split_at(split))[part]))
}

/// The IRI that stands for a statement. Data may hold it, so it must never change.
pub fn identifier(terms: &[Term]) -> Option<Term> {
    let is_statement = terms[0].as_literal().is_none() && terms[1].as_iri().is_some();
    let mut text = String::new();
    terms.iter().for_each(|term| spell(term, &mut text));
    is_statement.then(|| {
        Iri::new_unchecked(format!("tag:stardog:api:id:{}", HEXLOWER.encode(&Sha256::digest(text)[..16]))).into()
    })
}

/// As N-Triples-star, with tags in lower case and a space after each term.
fn spell(term: &Term, out: &mut String) {
    if let Some(triple) = term.as_triple() {
        out.push_str("<< ");
        [&triple.subject, &triple.predicate.clone().into(), &triple.object]
            .into_iter()
            .for_each(|part| spell(part, out));
        return out.push_str(">> ");
    }
    let mut text = term.to_string();
    let tag = term.as_literal().and_then(Literal::language).and_then(|_| text.rfind('@')).unwrap_or(text.len());
    text[tag..].make_ascii_lowercase();
    out.extend([&text, " "]);
}
