//! The values of Wikibase's JSON as the terms that its RDF has for them.

use edgelore_model::escape::for_uri;
use edgelore_model::vocab::xsd;
use edgelore_model::{Iri, Literal, Term};
use serde_json::Value;

/// The JSON does not say which Wikibase it is from.
pub const SITE: &str = "http://www.wikidata.org";
const JULIAN: &str = "Q1985786";
const EARTH: &str = "/Q2";

/// Each with its name in Wikibase's ontology.
type Parts = Vec<(&'static str, Term)>;
type Result<T> = std::result::Result<T, String>;

pub fn text<'a>(json: &'a Value, key: &str) -> Result<&'a str> {
    json[key].as_str().ok_or_else(|| format!("expected the text \"{key}\" in {:.200}", json.to_string()))
}

/// It is judged further when the RDF is read.
pub fn iri(text: &str) -> Result<Term> {
    let is_one = text.contains(':');
    is_one.then(|| Iri::new_unchecked(text).into()).ok_or_else(|| format!("{text:.200} is not an IRI"))
}

pub fn entity(id: &str) -> Result<Term> {
    iri(&format!("{SITE}/entity/{id}"))
}

pub fn tagged(text: &str, language: &str) -> Result<Term> {
    // MediaWiki's own codes that are not language tags.
    let language = match language {
        "zh-classical" => "lzh",
        "zh-min-nan" => "nan",
        "zh-yue" => "yue",
        "simple" => "en-simple",
        "be-x-old" => "be-tarask",
        other => other,
    };
    Literal::tagged(text, language, None).map(Term::from).map_err(|error| error.to_string())
}

fn typed(text: &str, datatype: &str) -> Term {
    Literal::typed(text, Iri::new_unchecked(datatype)).into()
}

/// PHP writes fourteen digits.
fn decimal(json: &Value, key: &str) -> Result<String> {
    let number = json[key].as_f64().ok_or_else(|| format!("expected the number \"{key}\""))?;
    Ok(format!("{number:.13e}").parse::<f64>().unwrap_or(number).to_string())
}

/// The term after `ps:`, `pq:` or `pr:`.
pub fn simple(snak: &Value) -> Result<Term> {
    let (data, value) = (&snak["datavalue"], &snak["datavalue"]["value"]);
    match (text(data, "type")?, snak["datatype"].as_str().unwrap_or_default()) {
        ("wikibase-entityid", _)
            if value["id"].is_null()
                && let Some(number) = value["numeric-id"].as_u64() =>
        {
            entity(&format!("{}{number}", if value["entity-type"] == "property" { 'P' } else { 'Q' }))
        }
        ("wikibase-entityid", _) => entity(text(value, "id")?),
        ("monolingualtext", _) => tagged(text(value, "text")?, text(value, "language")?),
        ("quantity", _) => Ok(typed(text(value, "amount")?, xsd::DECIMAL)),
        ("time", _) => time(value),
        ("globecoordinate", _) => {
            let globe = value["globe"]
                .as_str()
                .filter(|it| !it.ends_with(EARTH))
                .map_or(String::new(), |it| format!("<{it}> "));
            let point = format!("{globe}Point({} {})", decimal(value, "longitude")?, decimal(value, "latitude")?);
            Ok(typed(&point, "http://www.opengis.net/ont/geosparql#wktLiteral"))
        }
        ("string", "url") => iri(text(data, "value")?),
        ("string", "commonsMedia") => {
            iri(&format!("http://commons.wikimedia.org/wiki/Special:FilePath/{}", for_uri(text(data, "value")?)))
        }
        ("string", "geo-shape" | "tabular-data") => {
            let page = for_uri(&text(data, "value")?.replace(' ', "_")).replace("%3A", ":").replace("%2F", "/");
            iri(&format!("http://commons.wikimedia.org/data/main/{page}"))
        }
        ("string", _) => Ok(Literal::string(text(data, "value")?).into()),
        (kind, _) => Err(format!("a value of the type {kind:.50} is not supported")),
    }
}

/// The class and parts of a value that has more than its `simple` term.
pub fn full(snak: &Value, simple: &Term) -> Result<Option<(&'static str, Parts)>> {
    let value = &snak["datavalue"]["value"];
    let number = |name, key: &str, datatype| match &value[key] {
        Value::Null => None,
        Value::String(text) => Some((name, typed(text, datatype))),
        other => Some((name, typed(&other.to_string(), datatype))),
    };
    let link = |name, key: &str| {
        let address = value[key].as_str()?;
        Some((
            name,
            Iri::new_unchecked(if address == "1" { format!("{SITE}/entity/Q199") } else { address.into() }).into(),
        ))
    };
    let (class, parts) = match snak["datavalue"]["type"].as_str() {
        Some("time") => (
            "TimeValue",
            [
                Some(("timeValue", simple.clone())),
                number("timePrecision", "precision", xsd::INTEGER),
                number("timeTimezone", "timezone", xsd::INTEGER),
                link("timeCalendarModel", "calendarmodel"),
            ],
        ),
        Some("quantity") => (
            "QuantityValue",
            [
                number("quantityAmount", "amount", xsd::DECIMAL),
                number("quantityUpperBound", "upperBound", xsd::DECIMAL),
                number("quantityLowerBound", "lowerBound", xsd::DECIMAL),
                link("quantityUnit", "unit"),
            ],
        ),
        Some("globecoordinate") => (
            "GlobecoordinateValue",
            [
                number("geoLatitude", "latitude", xsd::DOUBLE),
                number("geoLongitude", "longitude", xsd::DOUBLE),
                number("geoPrecision", "precision", xsd::DOUBLE),
                link("geoGlobe", "globe"),
            ],
        ),
        _ => return Ok(None),
    };
    Ok(Some((class, parts.into_iter().flatten().collect())))
}

/// An unknown month or day is the first, 1 BCE is the year 0, and a Julian day is given as the Gregorian one.
fn time(value: &Value) -> Result<Term> {
    const YEAR: u64 = 9;
    const DAY: u64 = 11;
    let (written, precision) = (text(value, "time")?, value["precision"].as_u64().unwrap_or(DAY));
    let parts = || {
        let (date, clock) = written.split_once('T')?;
        let mut numbers =
            date.rsplitn(3, '-').map(|number| number.parse::<i64>().ok().filter(|it| it.unsigned_abs() < 1 << 55));
        Some((numbers.next()??.clamp(1, 31), numbers.next()??.clamp(1, 12), numbers.next()??, clock))
    };
    let (mut day, mut month, mut year, clock) = parts().ok_or_else(|| format!("{written:.100} is not a time"))?;
    if precision < DAY {
        (day, month) = (1, if precision > YEAR { month } else { 1 });
    }
    year += i64::from(year < 0 && precision >= YEAR);
    if precision >= DAY
        && value["calendarmodel"].as_str().is_some_and(|it| it.ends_with(JULIAN))
        && year.abs() < 1_000_000
    {
        (year, month, day) = gregorian(year, month, day);
    }
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    day = day.min(match month {
        2 => 28 + i64::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    });
    let sign = if year < 0 { "-" } else { "" };
    Ok(typed(&format!("{sign}{:04}-{month:02}-{day:02}T{clock}", year.abs()), xsd::DATE_TIME))
}

/// Both calendars are counted in years that start in March, so that the leap day is last.
fn gregorian(year: i64, month: i64, day: i64) -> (i64, i64, i64) {
    let (year, month) = (year - i64::from(month < 3), (month + 9) % 12);
    // The first of March of the year 0 is two days earlier in the Julian calendar.
    let days = 365 * year + year.div_euclid(4) + (153 * month + 2) / 5 + day - 1 - 2;
    let start = |year: i64| 365 * year + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let guess = (days * 400).div_euclid(146_097) + 1;
    let year = (guess - 2..=guess).rev().find(|&year| start(year) <= days).unwrap_or(guess);
    let month = (5 * (days - start(year)) + 2) / 153;
    (year + i64::from(month >= 10), (month + 2) % 12 + 1, days - start(year) - (153 * month + 2) / 5 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_those_of_xml_schema() {
        for (written, precision, calendar, expected) in [
            ("+1582-10-05", 11, JULIAN, "1582-10-15"),
            ("+1616-04-23", 11, JULIAN, "1616-05-03"),
            ("+1642-12-25", 11, JULIAN, "1643-01-04"),
            ("-0044-03-15", 11, JULIAN, "-0043-03-13"),
            ("+1500-00-00", 9, JULIAN, "1500-01-01"),
            ("+2001-02-31", 11, "", "2001-02-28"),
            ("-13798000000-00-00", 3, "", "-13798000000-01-01"),
        ] {
            let value = serde_json::json!({"time": format!("{written}T00:00:00Z"), "precision": precision, "calendarmodel": calendar});
            assert_eq!(time(&value), Ok(typed(&format!("{expected}T00:00:00Z"), xsd::DATE_TIME)));
        }
    }
}
