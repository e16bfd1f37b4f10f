//! Slowing down those who guess passwords.
//!
//! Each guess adds to a debt that wears off evenly, and none is taken while the debt would pass a minute. There is one
//! for each name at each address, so that no one can lock a user out from elsewhere, and a ten times milder one for each
//! address. A guess is charged before it is checked, so hanging up early gains nothing, and paid back if it was right.
//! The same guess is charged once, so neither a client with an old password nor many that start at once are held up.

use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use parking_lot::RwLock;

use crate::{Result, SecurityError};

const WINDOW: Duration = Duration::from_secs(60);
const REMEMBERED_GUESSES: usize = 16;
const NAMES_AT_AN_ADDRESS: u32 = 10;

/// A keyed digest of a name and a password.
pub type Digest = [u8; 32];

pub struct Throttle {
    /// The debt of one guess; zero is no limit.
    cost: Duration,
    /// Under no name, that of the address.
    debts: RwLock<HashMap<(IpAddr, Option<String>), Debt>>,
}

struct Debt {
    until: Instant,
    /// Each with whether it is known to be wrong.
    guesses: VecDeque<(Digest, bool)>,
}

/// Who guesses at what.
pub struct Guesser<'a> {
    pub address: IpAddr,
    pub name: &'a str,
}

impl Guesser<'_> {
    fn keys(&self) -> [(IpAddr, Option<String>); 2] {
        // One host commonly has a whole /64.
        let address = match self.address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        };
        [(address, Some(self.name.to_owned())), (address, None)]
    }
}

impl Debt {
    fn check(&self, cost: Duration, now: Instant) -> Result {
        match (self.until.saturating_duration_since(now) + cost).checked_sub(WINDOW) {
            None | Some(Duration::ZERO) => Ok(()),
            Some(wait) => Err(SecurityError::Throttled(wait)),
        }
    }

    fn charge(&mut self, cost: Duration, now: Instant) -> Result {
        self.check(cost, now).map(|()| self.until = self.until.max(now) + cost)
    }
}

impl Throttle {
    pub fn new(a_minute: u32) -> Self {
        Self { cost: WINDOW.checked_div(a_minute).unwrap_or_default(), debts: RwLock::default() }
    }

    /// Fails while no guess is taken. Then the right password must be refused too, or guessing could go on.
    pub fn check(&self, guesser: &Guesser<'_>) -> Result {
        let debts = self.debts.read();
        let debt = (!debts.is_empty()).then(|| debts.get(&guesser.keys()[0])).flatten();
        debt.map_or(Ok(()), |debt| debt.check(self.cost, Instant::now()))
    }

    /// Charges a guess, and returns whether it is known to be wrong. `was_compared` says that the guesser has learnt
    /// something already, from its not being the password that is cached.
    pub fn charge(&self, guesser: &Guesser<'_>, guess: Digest, was_compared: bool, now: Instant) -> Result<bool> {
        let (mut debts, [of_name, of_address]) = (self.debts.write(), guesser.keys());
        if debts.len() == debts.capacity() {
            debts.retain(|_, debt| debt.until > now);
        }
        let mut earlier = debts.get(&of_name).into_iter().flat_map(|debt| &debt.guesses);
        if let Some(&(_, is_wrong)) = earlier.find(|(known, _)| *known == guess) {
            return Ok(is_wrong);
        }
        debts.get(&of_name).map_or(Ok(()), |debt| debt.check(self.cost, now))?;
        let new = || Debt { until: now, guesses: VecDeque::new() };
        let allowed = debts.entry(of_address).or_insert_with(new).charge(self.cost / NAMES_AT_AN_ADDRESS, now);
        if allowed.is_ok() || was_compared {
            let debt = debts.entry(of_name).or_insert_with(new);
            debt.charge(self.cost, now)?;
            debt.guesses.truncate(REMEMBERED_GUESSES - 1);
            allowed.iter().for_each(|()| debt.guesses.push_front((guess, false)));
        }
        allowed.map(|()| false)
    }

    /// For a guess that can never become right.
    pub fn note_wrong(&self, guesser: &Guesser<'_>, guess: Digest) {
        let mut debts = self.debts.write();
        let guesses = debts.get_mut(&guesser.keys()[0]).into_iter().flat_map(|debt| &mut debt.guesses);
        guesses.filter(|(known, _)| *known == guess).for_each(|(_, is_wrong)| *is_wrong = true);
    }

    /// For a guess that was right, or could not be checked.
    pub fn pay_back(&self, guesser: &Guesser<'_>, guess: Digest, now: Instant) {
        let (mut debts, keys) = (self.debts.write(), guesser.keys());
        let Some(debt) = debts.get_mut(&keys[0]) else { return };
        let Some(at) = debt.guesses.iter().position(|(known, _)| *known == guess) else { return };
        debt.guesses.remove(at);
        for (key, cost) in keys.into_iter().zip([self.cost, self.cost / NAMES_AT_AN_ADDRESS]) {
            match debts.get_mut(&key) {
                Some(debt) if debt.until > now + cost => debt.until -= cost,
                _ => _ = debts.remove(&key),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guesser<'a>(address: &str, name: &'a str) -> Guesser<'a> {
        Guesser { address: address.parse().unwrap(), name }
    }

    #[test]
    fn guesses_are_limited_for_a_name_at_an_address_and_wear_off() {
        let (throttle, start, ada) = (Throttle::new(3), Instant::now(), guesser("::1", "ada"));
        let try_at =
            |who, guess, seconds| throttle.charge(who, [guess; 32], false, start + Duration::from_secs(seconds));
        assert!((0..3).all(|guess| try_at(&ada, guess, 0).is_ok()));
        assert!(matches!(try_at(&ada, 3, 5), Err(SecurityError::Throttled(wait)) if wait.as_secs() == 15));
        let (neighbour, elsewhere, bo) = (guesser("::2", "ada"), guesser("127.0.0.2", "ada"), guesser("::1", "bo"));
        assert!(try_at(&neighbour, 3, 5).is_err() && try_at(&elsewhere, 3, 5).is_ok() && try_at(&bo, 3, 5).is_ok());

        throttle.note_wrong(&ada, [0; 32]);
        assert!(try_at(&ada, 0, 5).unwrap() && !try_at(&ada, 1, 5).unwrap(), "a repeat costs nothing");
        assert!(try_at(&ada, 3, 20).is_ok() && try_at(&ada, 4, 20).is_err());
        throttle.pay_back(&ada, [3; 32], start + Duration::from_secs(20));
        assert!(try_at(&ada, 4, 20).is_ok() && try_at(&ada, 5, 20).is_err(), "a right one forgives only itself");
    }

    #[test]
    fn an_address_cannot_go_on_with_other_names() {
        let (throttle, now) = (Throttle::new(3), Instant::now());
        let try_name = |name: &str, guess| throttle.charge(&guesser("::1", name), [guess; 32], name == "cached", now);
        assert_eq!((0..50).filter(|number| try_name(&number.to_string(), 0).is_ok()).count(), 30);
        assert!(throttle.check(&guesser("::1", "cached")).is_ok());
        assert!((0..3).all(|guess| try_name("cached", guess).is_err()));
        assert!(throttle.check(&guesser("::1", "cached")).is_err());
    }
}
