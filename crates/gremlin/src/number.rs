//! Java's kinds of number, and arithmetic that widens rather than overflows.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use crate::{GremlinError, Result, invalid};

/// With more digits, or a larger exponent, one operation could take minutes.
const MOST_DIGITS: u64 = 10_000;

/// A number with its type. Two are `==` only if they agree in that too.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "they are Java's")]
pub enum Number {
    Byte(i8),
    Short(i16),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    BigInteger(Arc<Exact>),
    BigDecimal(Arc<Exact>),
}

/// A number of any size, which displays as its digits.
// The nearest double beside it settles most comparisons.
#[derive(Debug)]
pub struct Exact(pub(crate) BigDecimal, f64);

impl std::fmt::Display for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.write_plain_string(f)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
}

fn exact(value: BigDecimal) -> Result<Arc<Exact>> {
    if value.as_bigint_and_scale().0.bits() > 4 * MOST_DIGITS
        || value.fractional_digit_count().unsigned_abs() > MOST_DIGITS
    {
        return Err(GremlinError::Limit(format!("a number may have about {MOST_DIGITS} digits")));
    }
    let near = value.to_scientific_notation().parse().unwrap_or(f64::NAN);
    Ok(Arc::new(Exact(value, near)))
}

fn parsed(text: &str) -> Result<BigDecimal> {
    let number = Some(text).filter(|text| text.len() as u64 <= MOST_DIGITS).and_then(|text| text.parse().ok());
    number.map_or_else(|| invalid(format!("{text:.40} is no number, or has over {MOST_DIGITS} digits")), Ok)
}

impl Number {
    /// An int, or a long if it needs one.
    pub(crate) fn whole(value: i64) -> Self {
        i32::try_from(value).map_or(Self::Long(value), Self::Int)
    }

    pub(crate) fn scaled(units: BigInt, scale: Option<i64>) -> Result<Self> {
        let number = exact(BigDecimal::new(units, scale.unwrap_or(0)))?;
        Ok(if scale.is_some() { Self::BigDecimal(number) } else { Self::BigInteger(number) })
    }

    /// Reads one of the type that Gremlin marks with the letter `kind`: one of `bsilfdnm`.
    #[doc(hidden)]
    pub fn parse(text: &str, kind: char) -> Result<Self> {
        let number = match kind {
            'b' => text.parse().map(Self::Byte).ok(),
            's' => text.parse().map(Self::Short).ok(),
            'i' => text.parse().map(Self::Int).ok(),
            'l' => text.parse().map(Self::Long).ok(),
            'f' => text.parse().map(Self::Float).ok(),
            'd' => text.parse().map(Self::Double).ok(),
            'n' if !text.contains(['.', 'e', 'E']) => Some(Self::BigInteger(exact(parsed(text)?)?)),
            'm' => Some(Self::BigDecimal(exact(parsed(text)?)?)),
            _ => None,
        };
        number.map_or_else(|| invalid(format!("{text:.40} does not fit the type of number that it is marked as")), Ok)
    }

    /// The narrowest of int, long and big integer.
    pub(crate) fn parse_whole(text: &str) -> Result<Self> {
        text.parse().map_or_else(|_| Self::parse(text, 'n'), |value| Ok(Self::whole(value)))
    }

    /// Its value, if its type is whole and it fits.
    pub fn as_long(&self) -> Option<i64> {
        match *self {
            Self::Byte(value) => Some(value.into()),
            Self::Short(value) => Some(value.into()),
            Self::Int(value) => Some(value.into()),
            Self::Long(value) => Some(value),
            Self::BigInteger(ref value) => value.0.to_i64(),
            _ => None,
        }
    }

    /// The nearest double.
    pub fn as_double(&self) -> f64 {
        match *self {
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
            Self::BigInteger(ref value) | Self::BigDecimal(ref value) => value.1,
            _ => self.as_long().unwrap_or_default() as f64,
        }
    }

    fn as_exact(&self) -> Option<BigDecimal> {
        match self {
            Self::BigInteger(value) | Self::BigDecimal(value) => Some(value.0.clone()),
            Self::Float(_) | Self::Double(_) => format!("{:e}", self.as_double()).parse().ok(),
            _ => self.as_long().map(BigDecimal::from),
        }
    }

    /// Whether it has a fraction, and its bits; 128 stands for any number.
    fn shape(&self) -> (bool, u8) {
        match self {
            Self::Byte(_) => (false, 8),
            Self::Short(_) => (false, 16),
            Self::Int(_) => (false, 32),
            Self::Long(_) => (false, 64),
            Self::BigInteger(_) => (false, 128),
            Self::Float(_) => (true, 32),
            Self::Double(_) => (true, 64),
            Self::BigDecimal(_) => (true, 128),
        }
    }

    /// By value, unless one is NaN.
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        if let (Some(a), Some(b)) = (self.as_long(), other.as_long()) {
            return Some(a.cmp(&b));
        }
        let is_binary = |number: &Self| matches!(number, Self::Float(_) | Self::Double(_));
        match self.as_double().partial_cmp(&other.as_double())? {
            Ordering::Equal if !is_binary(self) && !is_binary(other) => Some(self.as_exact()?.cmp(&other.as_exact()?)),
            order => Some(order),
        }
    }

    /// The same value in the type that holds both its own and that of `other`.
    pub(crate) fn widened_for(&self, other: &Self) -> Result<Self> {
        let kind = match other.shape() {
            (true, bits) => [(32, 'f'), (64, 'd')].iter().find(|it| it.0 == bits).map_or('m', |it| it.1),
            (false, bits) => {
                [(8, 'b'), (16, 's'), (32, 'i'), (64, 'l')].iter().find(|it| it.0 == bits).map_or('n', |it| it.1)
            }
        };
        if self.shape() == other.shape() {
            Ok(self.clone())
        } else {
            self.apply(Operation::Add, &Self::parse("0", kind)?)
        }
    }

    pub(crate) fn apply(&self, operation: Operation, other: &Self) -> Result<Self> {
        use Operation::*;
        let (own, theirs) = (self.shape(), other.shape());
        let (has_fraction, bits) = (own.0 || theirs.0, own.1.max(theirs.1));
        let exacts = (bits == 128).then(|| self.as_exact().zip(other.as_exact())).flatten();
        if has_fraction && exacts.is_none() {
            let (a, b) = (self.as_double(), other.as_double());
            let value = [a + b, a - b, a * b, a / b][operation as usize];
            return Ok(if bits <= 32 { Self::Float(value as f32) } else { Self::Double(value) });
        } else if operation == Divide && exacts.as_ref().map_or(other.as_long() == Some(0), |(_, b)| b.is_zero()) {
            return invalid("a number was divided by zero");
        }
        let Some((a, b)) = exacts else {
            let [a, b] = [self, other].map(|it| i128::from(it.as_long().unwrap_or_default()));
            let value = if operation == Divide { a / b } else { [a + b, a - b, a * b][operation as usize] };
            let narrow = [value.try_into().map(Self::Byte), value.try_into().map(Self::Short)];
            let wide = [value.try_into().map(Self::Int), value.try_into().map(Self::Long)];
            let fitting = narrow.into_iter().chain(wide).flatten().find(|it| it.shape().1 >= bits);
            return fitting.map_or_else(|| Self::scaled(value.into(), None), Ok);
        };
        let value = match operation {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide if has_fraction => (a / b).with_prec(34).normalized(),
            Divide => (a / b).with_scale_round(0, RoundingMode::Down),
        };
        exact(value).map(if has_fraction { Self::BigDecimal } else { Self::BigInteger })
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        let is_nan = |number: &Self| number.as_double().is_nan();
        self.shape() == other.shape() && self.compare(other).map_or(is_nan(self) == is_nan(other), Ordering::is_eq)
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Zero has two signs, and NaN many forms.
        let bits = || Some(self.as_double() + 0.0).filter(|it| !it.is_nan()).map_or(0, f64::to_bits);
        self.as_long().map_or_else(bits, i64::cast_unsigned).hash(state);
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BigInteger(value) | Self::BigDecimal(value) => f.write_str(&value.0.to_plain_string()),
            _ if self.as_double().is_infinite() => {
                f.write_str(&self.as_double().to_string().replace("inf", "Infinity"))
            }
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Double(value) => write!(f, "{value:?}"),
            _ => self.as_long().unwrap_or_default().fmt(f),
        }
    }
}
