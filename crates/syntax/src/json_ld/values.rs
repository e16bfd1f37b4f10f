//! JSON's numbers as RDF's.

use edgelore_model::vocab::xsd;

/// The text and the datatype of a number. `given` is the datatype that the document gives it.
///
/// The standard spells a fraction as a double even where it is to be a decimal, which is then invalid. That is done only
/// if `is_conformant`.
pub fn number<'a>(text: &str, given: Option<&'a str>, is_conformant: bool) -> (String, &'a str) {
    let value: f64 = text.parse().unwrap_or(f64::NAN);
    let is_whole = value.fract() == 0.0 && value.abs() < 1e21;
    match given {
        Some(xsd::DECIMAL) if !is_conformant && !text.contains(['e', 'E']) => (text.to_owned(), xsd::DECIMAL),
        Some(xsd::DECIMAL) if !is_conformant && value.is_finite() => (value.to_string(), xsd::DECIMAL),
        // Digits beyond a double's are kept.
        Some(xsd::INTEGER) if !is_conformant && !text.contains(['.', 'e', 'E']) => (text.to_owned(), xsd::INTEGER),
        _ if is_whole && given != Some(xsd::DOUBLE) => {
            let is_exact = value != 0.0 && !text.contains(['.', 'e', 'E']);
            (if is_exact { text.to_owned() } else { format!("{:.0}", value + 0.0) }, given.unwrap_or(xsd::INTEGER))
        }
        _ => {
            let plain = format!("{value:E}").replace("inf", "INF");
            (if plain.contains('.') { plain } else { plain.replace('E', ".0E") }, given.unwrap_or(xsd::DOUBLE))
        }
    }
}
