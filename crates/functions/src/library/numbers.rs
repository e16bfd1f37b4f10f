//! The library's functions on numbers. Those that can be exact are.

use std::cmp::Ordering;

use edgelore_model::value::{Number, NumberType, Rounding};
use edgelore_model::{Function, Term};

use crate::operators::{arithmetic, number};
use crate::{Accumulator, compare};

fn term(number: Number) -> Term {
    number.to_literal().into()
}

fn is_exact(number: &Number) -> bool {
    matches!(number.kind(), NumberType::Integer | NumberType::Decimal)
}

pub fn of_reals(terms: &[Term], compute: impl Fn(&[f64]) -> f64) -> Option<Term> {
    let reals: Vec<_> = terms.iter().map(|term| Some(number(term)?.as_double())).collect::<Option<_>>()?;
    Some(term(compute(&reals).into()))
}

pub fn folded<'a>(operator: Function, terms: impl IntoIterator<Item = &'a Term>) -> Option<Term> {
    let mut terms = terms.into_iter();
    let first = terms.next()?.clone();
    terms.try_fold(first, |result, term| arithmetic(operator, &result, term))
}

pub fn extreme(wanted: Ordering, terms: &[Term]) -> Option<Term> {
    let better = |best, other: &'_ Term| Some(compare(other.as_ref(), Term::as_ref(best))? == wanted);
    terms.iter().try_fold(terms.first()?, |best, other| Some(if better(best, other)? { other } else { best })).cloned()
}

pub fn root(radicand: f64, degree: f64) -> f64 {
    let near = radicand.abs().powf(degree.recip());
    // The reciprocal is not exact, so a whole root may be missed by a hair.
    let size = Some(near.round()).filter(|whole| whole.powf(degree) == radicand.abs()).unwrap_or(near);
    if radicand >= 0.0 {
        size
    } else if degree.abs() % 2.0 == 1.0 {
        -size
    } else {
        f64::NAN
    }
}

/// Between two points, in two or three dimensions.
pub fn distance(terms: &[Term]) -> Option<Term> {
    let half = Some(terms.len() / 2).filter(|half| 2 * half == terms.len())?;
    of_reals(terms, |x| x.iter().zip(&x[half..]).fold(0.0, |length: f64, (a, b)| length.hypot(a - b)))
}

/// The last term is a random fraction. Before it are an upper bound, or both bounds.
pub fn random_between(terms: &[Term]) -> Option<Term> {
    of_reals(terms, |x| match *x {
        [low, high, fraction] => low + fraction * (high - low),
        _ => x.iter().product(),
    })
}

/// It is an error once it has more digits than a number may.
pub fn factorial(terms: &[Term]) -> Option<Term> {
    let last = number(&terms[0])?.as_integer().filter(|&last| last >= 0)?;
    (2..=last).try_fold(Number::from(1), |product, factor| product.multiply(&factor.into())).map(term)
}

/// The quotient cut towards zero, and the remainder, which has the dividend's sign.
fn divided(dividend: &Number, divisor: &Number) -> Option<(Number, Number)> {
    let (size, by, sign) = (dividend.abs(), divisor.abs(), |number: &Number| number.compare(&0.into()));
    let mut whole = size.divide(&by)?.cast(NumberType::Integer)?;
    // A quotient that does not end may have been rounded up to a whole number.
    if is_exact(&size) && is_exact(&by) && whole.multiply(&by)?.compare(&size)?.is_gt() {
        whole = whole.subtract(&1.into())?;
    }
    let whole = if sign(dividend)?.is_lt() == sign(divisor)?.is_lt() { whole } else { whole.negate() };
    Some((whole.clone(), dividend.subtract(&whole.multiply(divisor)?)?))
}

pub fn whole_quotient(terms: &[Term]) -> Option<Term> {
    divided(&number(&terms[0])?, &number(&terms[1])?).map(|(whole, _)| term(whole))
}

pub fn remainder(terms: &[Term]) -> Option<Term> {
    let (dividend, divisor) = (number(&terms[0])?, number(&terms[1])?);
    if is_exact(&dividend) && is_exact(&divisor) {
        return divided(&dividend, &divisor).map(|(_, rest)| term(rest));
    }
    Number::from(dividend.as_double() % divisor.as_double()).cast(dividend.add(&divisor)?.kind()).map(term)
}

pub fn rounded(terms: &[Term]) -> Option<Term> {
    let digits = terms.get(1).map_or(Some(0), |digits| number(digits)?.as_integer())?;
    round_half_to_even(&number(&terms[0])?, digits).map(term)
}

/// To so many digits after the point, or if they are negative, before it.
pub fn round_half_to_even(number: &Number, digits: i64) -> Option<Number> {
    let Some(exact) = number.cast(NumberType::Decimal) else { return Some(number.clone()) };
    let [ten, tenth, half] = [Number::from(10), Number::decimal(1, 1), Number::decimal(5, 1)];
    let shifted = |number: Number, by: i64| {
        (0..by.unsigned_abs().min(1000))
            .try_fold(number, |number, _| number.multiply(if by < 0 { &tenth } else { &ten }))
    };
    let scaled = shifted(exact, digits)?;
    let nearest = scaled.round(Rounding::Nearest)?;
    let is_tie = nearest.subtract(&scaled)?.compare(&half)?.is_eq();
    let whole =
        if is_tie && divided(&nearest, &2.into())?.1.is_true() { nearest.subtract(&1.into())? } else { nearest };
    shifted(whole, digits.saturating_neg())?.cast(number.kind())
}

/// It is unbound without values, or with one that is negative or no number.
#[derive(Default)]
pub struct GeometricMean {
    /// The product is `fraction` times two to the power of `exponent`, so that it neither overflows nor loses digits.
    fraction: Option<f64>,
    exponent: f64,
    count: f64,
}

impl Accumulator for GeometricMean {
    fn add(&mut self, value: &Term) {
        let value = number(value).map(|number| number.as_double()).filter(|value| *value >= 0.0).unwrap_or(f64::NAN);
        let shift = if value > 0.0 && value.is_finite() { value.log2().floor().min(1023.0) } else { 0.0 };
        let product = self.fraction.unwrap_or(1.0) * (value / shift.exp2());
        let carry = if product >= 2.0 { 1.0 } else { 0.0 };
        (self.fraction, self.exponent) = (Some(product / (1.0 + carry)), self.exponent + shift + carry);
        self.count += 1.0;
    }

    fn finish(&mut self) -> Option<Term> {
        let (whole, rest) = (self.exponent.div_euclid(self.count), self.exponent.rem_euclid(self.count));
        let fraction = self.fraction.filter(|fraction| !fraction.is_nan())?;
        let mean = match fraction * rest.exp2() {
            product if product.is_finite() => root(product, self.count),
            _ => fraction.powf(self.count.recip()) * (rest / self.count).exp2(),
        };
        // In two steps, as the power alone may be out of range.
        Some(term((mean * (whole / 2.0).floor().exp2() * (whole / 2.0).ceil().exp2()).into()))
    }
}
