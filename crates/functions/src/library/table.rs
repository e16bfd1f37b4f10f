//! Every function of the library, in one table.

use std::cmp::Ordering;
use std::f64::consts::PI;

use edgelore_model::Function as F;

use super::Body::{self, GeometricMean, Own, Random, Real, Same};
use super::numbers::{self, of_reals};
use super::{calendar, strings};

pub const NAMESPACES: [(&str, &str); 7] = [
    ("fn", "http://www.w3.org/2005/xpath-functions#"),
    ("math", "http://www.w3.org/2005/xpath-functions/math#"),
    ("swrlb", "http://www.w3.org/2003/11/swrlb#"),
    ("afn", "http://jena.hpl.hp.com/ARQ/function#"),
    ("leviathan", "http://www.dotnetrdf.org/leviathan#"),
    ("sdf", "tag:stardog:api:functions:"),
    ("stardog", "tag:stardog:api:"),
];

const ANY: usize = usize::MAX;

/// The name without a prefix, unless SPARQL has that already; the prefixed names; and what they compute.
#[rustfmt::skip]
pub const ENTRIES: &[(&str, &str, Body)] = &[
    ("", "fn:numeric-abs fn:abs swrlb:abs", Same(F::Abs)),
    ("", "fn:numeric-ceil fn:ceiling swrlb:ceiling", Same(F::Ceil)),
    ("", "fn:numeric-floor fn:floor swrlb:floor", Same(F::Floor)),
    ("", "fn:numeric-round fn:round swrlb:round", Same(F::Round)),
    ("roundHalfToEven", "fn:numeric-round-half-to-even fn:round-half-to-even swrlb:roundHalfToEven", Own(1, 2, numbers::rounded)),
    ("add", "fn:numeric-add", Same(F::Add)),
    ("multiply", "fn:numeric-multiply", Same(F::Multiply)),
    ("", "swrlb:add", Own(2, ANY, |terms| numbers::folded(F::Add, terms))),
    ("", "swrlb:multiply", Own(2, ANY, |terms| numbers::folded(F::Multiply, terms))),
    ("subtract", "fn:numeric-subtract swrlb:subtract", Same(F::Subtract)),
    ("divide", "fn:numeric-divide swrlb:divide", Same(F::Divide)),
    ("integerDivide", "fn:numeric-integer-divide swrlb:integerDivide", Own(2, 2, numbers::whole_quotient)),
    ("mod", "swrlb:mod fn:numeric-mod", Own(2, 2, numbers::remainder)),
    ("unaryMinus", "fn:numeric-unary-minus swrlb:unaryMinus", Same(F::Negate)),
    ("unaryPlus", "fn:numeric-unary-plus swrlb:unaryPlus", Same(F::Plus)),
    ("", "fn:max afn:max", Own(1, ANY, |terms| numbers::extreme(Ordering::Greater, terms))),
    ("", "fn:min afn:min", Own(1, ANY, |terms| numbers::extreme(Ordering::Less, terms))),
    ("pow", "math:pow swrlb:pow leviathan:pow", Own(2, 2, |terms| of_reals(terms, |x| x[0].powf(x[1])))),
    ("sqrt", "math:sqrt afn:sqrt leviathan:sqrt", Real(f64::sqrt)),
    ("root", "leviathan:root", Own(2, 2, |terms| of_reals(terms, |x| numbers::root(x[0], x[1])))),
    ("sq", "leviathan:sq", Own(1, 1, |terms| numbers::folded(F::Multiply, [&terms[0]; 2]))),
    ("cube", "leviathan:cube", Own(1, 1, |terms| numbers::folded(F::Multiply, [&terms[0]; 3]))),
    ("exp", "math:exp leviathan:e", Real(f64::exp)),
    ("", "afn:e", Own(0, 1, |terms| of_reals(terms, |x| x.first().unwrap_or(&1.0).exp()))),
    ("ten", "leviathan:ten math:exp10", Real(|x| 10_f64.powf(x))),
    ("log", "math:log leviathan:ln", Real(f64::ln)),
    ("log10", "math:log10", Real(f64::log10)),
    ("", "leviathan:log", Own(1, 2, |terms| of_reals(terms, |x| x[0].log10() / x.get(1).map_or(1.0, |base| base.log10())))),
    ("factorial", "leviathan:factorial", Own(1, 1, numbers::factorial)),
    ("reciprocal", "leviathan:reciprocal", Real(f64::recip)),
    ("pythagoras", "leviathan:pythagoras", Own(2, 2, |terms| of_reals(terms, |x| x[0].hypot(x[1])))),
    ("cartesian", "leviathan:cartesian", Own(4, 6, numbers::distance)),
    ("rnd", "leviathan:rnd", Random),
    ("pi", "math:pi afn:pi", Own(0, 0, |terms| of_reals(terms, |_| PI))),
    ("sin", "math:sin swrlb:sin leviathan:sin", Real(f64::sin)),
    ("cos", "math:cos swrlb:cos leviathan:cos", Real(f64::cos)),
    ("tan", "math:tan swrlb:tan leviathan:tan", Real(f64::tan)),
    ("asin", "math:asin leviathan:sin-1", Real(f64::asin)),
    ("acos", "math:acos leviathan:cos-1", Real(f64::acos)),
    ("atan", "math:atan leviathan:tan-1", Real(f64::atan)),
    ("atan2", "math:atan2", Own(2, 2, |terms| of_reals(terms, |x| x[0].atan2(x[1])))),
    ("sec", "leviathan:sec", Real(|x| x.cos().recip())),
    ("cosec", "leviathan:cosec", Real(|x| x.sin().recip())),
    ("cotan", "leviathan:cotan", Real(|x| x.tan().recip())),
    ("", "leviathan:sec-1", Real(|x| x.recip().acos())),
    ("", "leviathan:cosec-1", Real(|x| x.recip().asin())),
    ("", "leviathan:cotan-1", Real(|x| x.recip().atan())),
    ("sinh", "sdf:sinh", Real(f64::sinh)),
    ("cosh", "sdf:cosh", Real(f64::cosh)),
    ("tanh", "sdf:tanh", Real(f64::tanh)),
    ("toDegrees", "sdf:toDegrees leviathan:radians-to-degrees", Real(f64::to_degrees)),
    ("toRadians", "sdf:toRadians leviathan:degrees-to-radians", Real(f64::to_radians)),
    ("gmean", "sdf:gmean stardog:gmean", GeometricMean),

    ("", "fn:concat swrlb:stringConcat", Same(F::Concat)),
    ("", "fn:contains swrlb:contains", Same(F::Contains)),
    ("containsIgnoreCase", "swrlb:containsIgnoreCase", Own(2, 2, |terms| strings::in_any_case(terms, |a, b| a.contains(b)))),
    ("stringEqualIgnoreCase", "swrlb:stringEqualIgnoreCase", Own(2, 2, |terms| strings::in_any_case(terms, |a, b| a == b))),
    ("", "fn:starts-with swrlb:startsWith", Same(F::StrStarts)),
    ("", "fn:ends-with swrlb:endsWith", Same(F::StrEnds)),
    ("", "fn:substring-before swrlb:substringBefore", Same(F::StrBefore)),
    ("", "fn:substring-after swrlb:substringAfter", Same(F::StrAfter)),
    ("", "fn:string-length swrlb:stringLength", Same(F::StrLen)),
    ("substring", "fn:substring swrlb:substring", Same(F::Substr)),
    ("", "fn:lower-case swrlb:lowerCase", Same(F::LCase)),
    ("", "fn:upper-case swrlb:upperCase", Same(F::UCase)),
    ("normalizeSpace", "fn:normalize-space swrlb:normalizeSpace", Own(1, 1, strings::with_single_spaces)),
    ("", "fn:replace swrlb:replace", Same(F::Replace)),
    ("", "fn:matches swrlb:matches", Same(F::Regex)),
    ("translate", "fn:translate swrlb:translate", Own(3, 3, strings::translated)),
    ("", "fn:encode_for_uri fn:encode-for-uri", Same(F::EncodeForUri)),
    ("", "afn:strjoin", Own(1, ANY, strings::joined)),
    ("", "afn:substr afn:substring", Own(2, 3, strings::between)),
    ("", "afn:sha1sum", Own(1, 1, strings::sha1_of_any)),
    ("", "leviathan:md5hash", Same(F::Md5)),
    ("", "leviathan:sha256hash", Same(F::Sha256)),
    ("localname", "sdf:localname afn:localname", Own(1, 1, |terms| strings::part_of_iri(terms, 1))),
    ("namespace", "sdf:namespace afn:namespace", Own(1, 1, |terms| strings::part_of_iri(terms, 0))),
    ("identifier", "stardog:identifier sdf:identifier", Own(3, 3, strings::identifier)),

    ("", "afn:now", Same(F::Now)),
    ("", "fn:year-from-dateTime fn:year-from-date", Same(F::Year)),
    ("", "fn:month-from-dateTime fn:month-from-date", Same(F::Month)),
    ("", "fn:day-from-dateTime fn:day-from-date", Same(F::Day)),
    ("", "fn:hours-from-dateTime fn:hours-from-time", Same(F::Hours)),
    ("", "fn:minutes-from-dateTime fn:minutes-from-time", Same(F::Minutes)),
    ("", "fn:seconds-from-dateTime fn:seconds-from-time", Same(F::Seconds)),
    ("", "fn:timezone-from-dateTime fn:timezone-from-date fn:timezone-from-time", Same(F::Timezone)),
    ("date", "swrlb:date", Own(3, 4, calendar::date)),
    ("time", "swrlb:time", Own(3, 4, calendar::time)),
    ("dateTime", "swrlb:dateTime", Own(6, 7, calendar::date_time)),
    ("dayTimeDuration", "swrlb:dayTimeDuration", Own(4, 4, calendar::day_time_duration)),
    ("yearMonthDuration", "swrlb:yearMonthDuration", Own(2, 2, calendar::year_month_duration)),
    ("", "swrlb:addDayTimeDurations swrlb:addYearMonthDurations", Own(2, ANY, |terms| calendar::folded(F::Add, terms))),
    ("", "swrlb:addDayTimeDurationToDate swrlb:addDayTimeDurationToDateTime swrlb:addDayTimeDurationToTime
          swrlb:addYearMonthDurationToDate swrlb:addYearMonthDurationToDateTime", Own(2, 2, |terms| calendar::folded(F::Add, terms))),
    ("", "swrlb:subtractDates swrlb:subtractTimes swrlb:subtractDateTimesYieldingDayTimeDuration
          swrlb:subtractDayTimeDurations swrlb:subtractYearMonthDurations
          swrlb:subtractDayTimeDurationFromDate swrlb:subtractDayTimeDurationFromDateTime swrlb:subtractDayTimeDurationFromTime
          swrlb:subtractYearMonthDurationFromDate swrlb:subtractYearMonthDurationFromDateTime", Own(2, 2, |terms| calendar::folded(F::Subtract, terms))),
    ("", "swrlb:multiplyDayTimeDuration swrlb:multiplyYearMonthDuration", Own(2, 2, |terms| calendar::folded(F::Multiply, terms))),
    ("", "swrlb:divideDayTimeDuration swrlb:divideYearMonthDuration", Own(2, 2, |terms| calendar::folded(F::Divide, terms))),
];
