//! Numbers of the four XSD types, with SPARQL's promotion between them. Integers and decimals are exact at any size up
//! to [`MOST_DIGITS`], and take a fast path while they fit in 128 bits.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use crate::vocab::xsd;
use crate::{Iri, Literal, LiteralRef};

/// A longer number is stored and returned like any literal, but computing with it fails.
const MOST_DIGITS: usize = 10_000;
/// The digits that a quotient keeps after the point, or in all if it is too small for that to be enough.
const QUOTIENT_DIGITS: u32 = 18;

/// The numeric types, each of which is promoted to the later ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "named as in XSD")]
pub enum NumberType {
    Integer,
    Decimal,
    Float,
    Double,
}

impl NumberType {
    /// The type of a datatype, and the range of one that is derived from `xsd:integer`.
    pub fn of(datatype: &str) -> Option<(Self, RangeInclusive<i128>)> {
        let integer = |least: i128, most: i128| Some((Self::Integer, least..=most));
        let all = i128::MIN..=i128::MAX;
        match datatype.strip_prefix(xsd::NAMESPACE)? {
            "integer" => Some((Self::Integer, all)),
            "decimal" => Some((Self::Decimal, all)),
            "double" => Some((Self::Double, all)),
            "float" => Some((Self::Float, all)),
            "long" => integer(i64::MIN.into(), i64::MAX.into()),
            "int" => integer(i32::MIN.into(), i32::MAX.into()),
            "short" => integer(i16::MIN.into(), i16::MAX.into()),
            "byte" => integer(i8::MIN.into(), i8::MAX.into()),
            "unsignedLong" => integer(0, u64::MAX.into()),
            "unsignedInt" => integer(0, u32::MAX.into()),
            "unsignedShort" => integer(0, u16::MAX.into()),
            "unsignedByte" => integer(0, u8::MAX.into()),
            "nonNegativeInteger" => integer(0, i128::MAX),
            "positiveInteger" => integer(1, i128::MAX),
            "nonPositiveInteger" => integer(i128::MIN, 0),
            "negativeInteger" => integer(i128::MIN, -1),
            _ => None,
        }
    }

    /// Its IRI.
    pub fn datatype(self) -> &'static str {
        [xsd::INTEGER, xsd::DECIMAL, xsd::FLOAT, xsd::DOUBLE][self as usize]
    }

    /// Whether `text` is one of its lexical forms.
    pub(super) fn spells(self, text: &str) -> bool {
        fn unsigned(text: &str) -> &str {
            text.strip_prefix(['+', '-']).unwrap_or(text)
        }
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        match self {
            Self::Integer => !unsigned(text).is_empty() && digits(unsigned(text)),
            Self::Decimal => {
                let (whole, fraction) = unsigned(text).split_once('.').unwrap_or((unsigned(text), ""));
                whole.len() + fraction.len() > 0 && digits(whole) && digits(fraction)
            }
            Self::Float | Self::Double => {
                let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
                text == "NaN"
                    || unsigned(text) == "INF"
                    || (Self::Decimal.spells(mantissa) && Self::Integer.spells(exponent))
            }
        }
    }
}

/// The ways to drop a fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// Towards negative infinity.
    Floor,
    /// Towards positive infinity.
    Ceiling,
    /// To the nearest, and a half upwards.
    Nearest,
}

/// A number and its type.
#[derive(Clone, Debug)]
pub struct Number {
    kind: NumberType,
    value: Magnitude,
}

#[derive(Clone, Debug)]
enum Magnitude {
    /// Units of ten to the minus scale.
    Small(i128, u32),
    Big(Box<BigDecimal>),
    /// A float is held as the double of the same value.
    Binary(f64),
}
use Magnitude::{Big, Binary, Small};

impl From<i64> for Number {
    #[inline]
    fn from(value: i64) -> Self {
        Self { kind: NumberType::Integer, value: Small(value.into(), 0) }
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self { kind: NumberType::Double, value: Binary(value) }
    }
}

/// Both as units of one scale, if they fit.
#[inline]
fn aligned(a: &Magnitude, b: &Magnitude) -> Option<(i128, i128, u32)> {
    let (&Small(a, of_a), &Small(b, of_b)) = (a, b) else { return None };
    if of_a == of_b {
        return Some((a, b, of_a));
    }
    let scale = of_a.max(of_b);
    Some((a.checked_mul(10i128.checked_pow(scale - of_a)?)?, b.checked_mul(10i128.checked_pow(scale - of_b)?)?, scale))
}

impl Number {
    /// The decimal `units` times ten to the minus `scale`.
    #[inline]
    pub fn decimal(units: i64, scale: u32) -> Self {
        Self { kind: NumberType::Decimal, value: Small(units.into(), scale) }
    }

    /// The value of a valid numeric literal.
    pub fn parse(literal: LiteralRef<'_>) -> Option<Self> {
        let ((kind, range), text) = (NumberType::of(literal.datatype())?, literal.text);
        if !kind.spells(text) || text.len() > MOST_DIGITS {
            return None;
        }
        let value = match kind {
            NumberType::Double => Binary(text.parse().ok()?),
            NumberType::Float => Binary(text.parse::<f32>().ok()?.into()),
            _ => {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                let (digits, scale) = ([whole, fraction].concat(), fraction.len() as u32);
                let units = digits.parse::<i128>();
                if !range.contains(units.as_ref().unwrap_or(if text.starts_with('-') {
                    &i128::MIN
                } else {
                    &i128::MAX
                })) {
                    return None;
                }
                match units {
                    Ok(units) => Small(units, scale),
                    Err(_) => Big(Box::new(BigDecimal::new(digits.parse().ok()?, scale.into()))),
                }
            }
        };
        Some(Self { kind, value })
    }

    /// Its type.
    pub fn kind(&self) -> NumberType {
        self.kind
    }

    /// The value of an `xsd:integer` that fits.
    #[inline]
    pub fn as_integer(&self) -> Option<i64> {
        match self.value {
            _ if self.kind != NumberType::Integer => None,
            Small(units, 0) => units.try_into().ok(),
            _ => self.exact()?.to_i64(),
        }
    }

    /// The nearest double.
    pub fn as_double(&self) -> f64 {
        match self.value {
            Binary(value) => value,
            // Both are exact as doubles, so their quotient is rounded only once.
            Small(units, scale) if units.unsigned_abs() < 1 << 53 && scale <= 22 => {
                units as f64 / 10f64.powi(scale as i32)
            }
            _ => self.plain_text().parse().unwrap_or(f64::NAN),
        }
    }

    fn as_binary(&self, kind: NumberType) -> f64 {
        if kind == NumberType::Float { f64::from(self.as_double() as f32) } else { self.as_double() }
    }

    fn exact(&self) -> Option<BigDecimal> {
        match &self.value {
            Small(units, scale) => Some(BigDecimal::new(BigInt::from(*units), (*scale).into())),
            Big(value) => Some((**value).clone()),
            Binary(value) => value.is_finite().then(|| self.scientific_text().parse().ok())?,
        }
    }

    fn of_exact(kind: NumberType, value: BigDecimal) -> Option<Self> {
        let size = value.digits().max(value.fractional_digit_count().unsigned_abs());
        (size <= MOST_DIGITS as u64).then(|| Self { kind, value: Big(Box::new(value)) })
    }

    /// The same value in another type, as a cast makes it: an integer drops the fraction.
    pub fn cast(&self, kind: NumberType) -> Option<Self> {
        match kind {
            NumberType::Float | NumberType::Double => Some(Self { kind, value: Binary(self.as_binary(kind)) }),
            NumberType::Decimal => Self::of_exact(kind, self.exact()?),
            NumberType::Integer => Self::of_exact(kind, self.exact()?.with_scale_round(0, RoundingMode::Down)),
        }
    }

    #[inline]
    fn combine(
        &self,
        other: &Self,
        small: impl FnOnce() -> Option<Magnitude>,
        big: fn(BigDecimal, BigDecimal) -> Option<BigDecimal>,
        binary: fn(f64, f64) -> f64,
    ) -> Option<Self> {
        let kind = self.kind.max(other.kind);
        if kind >= NumberType::Float {
            return Self::from(binary(self.as_binary(kind), other.as_binary(kind))).cast(kind);
        }
        small().map(|value| Self { kind, value }).or_else(|| Self::of_exact(kind, big(self.exact()?, other.exact()?)?))
    }

    /// The sum. Like the other operations, it fails if the result is too long.
    #[inline]
    pub fn add(&self, other: &Self) -> Option<Self> {
        let small =
            || aligned(&self.value, &other.value).and_then(|(a, b, scale)| Some(Small(a.checked_add(b)?, scale)));
        self.combine(other, small, |a, b| Some(a + b), |a, b| a + b)
    }

    /// The difference.
    pub fn subtract(&self, other: &Self) -> Option<Self> {
        self.add(&other.negate())
    }

    /// The product.
    pub fn multiply(&self, other: &Self) -> Option<Self> {
        let small = || match (&self.value, &other.value) {
            (&Small(a, of_a), &Small(b, of_b)) if of_a + of_b <= 36 => Some(Small(a.checked_mul(b)?, of_a + of_b)),
            _ => None,
        };
        self.combine(other, small, |a, b| Some((a * b).normalized()), |a, b| a * b)
    }

    /// The quotient, which for two integers is a decimal. Dividing an exact number by zero fails.
    pub fn divide(&self, other: &Self) -> Option<Self> {
        let small = || {
            let (a, b, _) = aligned(&self.value, &other.value)?;
            let units = a.checked_mul(10i128.pow(QUOTIENT_DIGITS))?.checked_div(b)?;
            (a == 0 || units.unsigned_abs() >= 1_000_000_000).then_some(Small(units, QUOTIENT_DIGITS))
        };
        let big = |a: BigDecimal, b: BigDecimal| {
            // Enough places that even the smallest quotient of these two has its digits.
            let places = i64::from(QUOTIENT_DIGITS)
                + (b.digits() as i64 - b.fractional_digit_count()).max(0)
                + a.fractional_digit_count().max(0);
            let scale = a.fractional_digit_count().max(b.fractional_digit_count());
            let [a, b] =
                [a.with_scale(scale + places), b.with_scale(scale)].map(|value| value.into_bigint_and_scale().0);
            let quotient = (!b.is_zero()).then(|| BigDecimal::new(a / b, places))?;
            let zeros = places - quotient.digits() as i64;
            Some(quotient.with_scale(i64::from(QUOTIENT_DIGITS) + if zeros >= 9 { zeros } else { 0 }))
        };
        let quotient = self.combine(other, small, big, |a, b| a / b)?;
        Some(Self { kind: quotient.kind.max(NumberType::Decimal), ..quotient })
    }

    /// The negative.
    pub fn negate(&self) -> Self {
        let value = match self.value {
            Small(units, scale) if units != i128::MIN => Small(-units, scale),
            Binary(value) => Binary(-value),
            _ => Big(Box::new(-self.exact().unwrap_or_default())),
        };
        Self { kind: self.kind, value }
    }

    /// The absolute value.
    pub fn abs(&self) -> Self {
        if self.as_double().is_sign_negative() { self.negate() } else { self.clone() }
    }

    /// A whole number of the same type.
    pub fn round(&self, rounding: Rounding) -> Option<Self> {
        if let Binary(value) = self.value {
            let whole = match rounding {
                Rounding::Ceiling => value.ceil(),
                Rounding::Nearest if value - value.floor() >= 0.5 => value.ceil(),
                _ => value.floor(),
            };
            return Some(Self { kind: self.kind, value: Binary(whole) });
        }
        let half = BigDecimal::new(BigInt::from(if rounding == Rounding::Nearest { 5 } else { 0 }), 1);
        let mode = if rounding == Rounding::Ceiling { RoundingMode::Ceiling } else { RoundingMode::Floor };
        Self::of_exact(self.kind, (self.exact()? + half).with_scale_round(0, mode))
    }

    /// The order by value; `None` if either is not a number (NaN).
    #[inline]
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let kind = self.kind.max(other.kind);
        if kind >= NumberType::Float {
            return self.as_binary(kind).partial_cmp(&other.as_binary(kind));
        }
        aligned(&self.value, &other.value)
            .map(|(a, b, _)| a.cmp(&b))
            .or_else(|| Some(self.exact()?.cmp(&other.exact()?)))
    }

    /// Whether it is neither zero nor NaN.
    pub fn is_true(&self) -> bool {
        self.compare(&0.into()).is_some_and(Ordering::is_ne)
    }

    fn scientific_text(&self) -> String {
        let value = self.as_double();
        match self.kind {
            _ if value.is_nan() => "NaN".into(),
            _ if value.is_infinite() => if value > 0.0 { "INF" } else { "-INF" }.into(),
            NumberType::Float => format!("{:E}", value as f32),
            _ => format!("{value:E}"),
        }
    }

    /// The sign, the digits without leading or trailing zeros, and how many places from their start the point is.
    fn digits(&self) -> (bool, String, i64) {
        let (text, scale) = match &self.value {
            Small(units, scale) => (units.to_string(), i64::from(*scale)),
            _ => {
                let (units, scale) = self.exact().unwrap_or_default().into_bigint_and_scale();
                (units.to_string(), scale)
            }
        };
        let digits = text.trim_start_matches(['-', '0']);
        (text.starts_with('-'), digits.trim_end_matches('0').to_owned(), digits.len() as i64 - scale)
    }

    /// The value without an exponent or needless zeros.
    fn plain_text(&self) -> String {
        let (is_negative, digits, point) = self.digits();
        let (sign, zeros) = (if is_negative { "-" } else { "" }, |count: i64| "0".repeat(count as usize));
        match point {
            _ if digits.is_empty() => "0".into(),
            ..=0 => format!("{sign}0.{}{digits}", zeros(-point)),
            _ if point >= digits.len() as i64 => format!("{sign}{digits}{}", zeros(point - digits.len() as i64)),
            _ => format!("{sign}{}.{}", &digits[..point as usize], &digits[point as usize..]),
        }
    }

    /// The text that a cast to a string gives, which is as short as it can be.
    pub fn short_text(&self) -> String {
        match self.value {
            Binary(value) if value != 0.0 && !(1e-6..1e6).contains(&value.abs()) => self.to_literal().text().into(),
            _ => self.plain_text(),
        }
    }

    /// The literal in canonical form: `2`, `2.0` or `2.0E0`.
    pub fn to_literal(&self) -> Literal {
        let mut text = if self.kind >= NumberType::Float { self.scientific_text() } else { self.plain_text() };
        let end = if self.kind == NumberType::Decimal { Some(text.len()) } else { text.find('E') };
        if let Some(end) = end.filter(|_| !text.contains('.')) {
            text.insert_str(end, ".0");
        }
        Literal::typed(text, Iri::new_unchecked(self.kind.datatype()))
    }

    /// Appends the bytes that [`write_order_key`](super::write_order_key) does for its literal.
    pub fn write_order_key(&self, out: &mut Vec<u8>) {
        out.push(super::order::NUMBER);
        let (is_negative, digits, point) = match self.value {
            Binary(value) if value.is_nan() => return out.push(0),
            Binary(value) if value.is_infinite() => return out.push(if value < 0.0 { 1 } else { 5 }),
            Binary(value) => Self::from(value).digits(),
            _ => self.digits(),
        };
        if digits.is_empty() {
            return out.push(3);
        }
        out.push(if is_negative { 2 } else { 4 });
        let magnitude = ((point + 0x8000) as u16).to_be_bytes().into_iter().chain(digits.bytes()).chain([0]);
        out.extend(magnitude.map(|byte| if is_negative { !byte } else { byte }));
    }
}
