//! From credentials to a [`Principal`].
//!
//! Argon2 and LDAP are far too slow for each request, so a password that was right is remembered by a keyed digest.
//! That covers the stored hash too, and the account is looked up each time, so a change to either holds at once.

use std::collections::{BTreeSet, HashMap};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::{Mutex, RwLock};
use ring::hmac;

use crate::accounts::Current;
use crate::directory::Member;
use crate::register::is_possible_name;
use crate::throttle::{Digest, Guesser, Throttle};
use crate::{Accounts, Principal, Proof, Result, SecurityError, passwords, tokens};

/// What someone signs in with.
#[derive(Clone)]
pub enum Credentials {
    /// A user's name and password.
    Password(String, String),
    /// A bearer token.
    Token(String),
}

pub(crate) fn wrong() -> SecurityError {
    SecurityError::Unauthenticated("Authentication failed: the user name, password or token is wrong".into())
}

pub(crate) struct Verifier {
    key: hmac::Key,
    /// By [`Accounts::folded`] name.
    remembered: RwLock<HashMap<String, Remembered>>,
    throttle: Throttle,
    /// Hashes take turns, so that a flood of wrong passwords costs one core and 19 MiB at most.
    hashing: Mutex<()>,
}

#[derive(Clone)]
struct Remembered {
    /// `None` if only their token has been seen.
    digest: Option<Digest>,
    member: Member,
    since: Instant,
}

impl Verifier {
    pub fn new(failures_a_minute: u32) -> Self {
        Self {
            key: hmac::Key::new(hmac::HMAC_SHA256, &tokens::random_key()),
            remembered: RwLock::default(),
            throttle: Throttle::new(failures_a_minute),
            hashing: Mutex::default(),
        }
    }

    pub fn has_seen(&self, name: &str) -> bool {
        self.remembered.read().contains_key(name)
    }

    pub fn remembered_names(&self) -> BTreeSet<String> {
        self.remembered.read().values().map(|known| known.member.name.clone()).collect()
    }

    pub fn forget(&self, name: &str) {
        self.remembered.write().retain(|_, known| known.member.name != name);
    }
}

impl Accounts {
    /// A directory takes names in any case and spacing, and each spelling must not have guesses of its own.
    fn folded(&self, name: &str) -> String {
        if self.has_directory() {
            name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
        } else {
            name.into()
        }
    }

    fn remembered(&self, folded: &str) -> Option<Remembered> {
        let lifetime = self.settings.directory.as_ref().map(|directory| directory.cache_lifetime());
        let is_fresh = |known: &&Remembered| lifetime.is_none_or(|lifetime| known.since.elapsed() < lifetime);
        self.verifier.remembered.read().get(folded).filter(is_fresh).cloned()
    }

    fn remember(&self, folded: String, digest: Option<Digest>, member: &Member) {
        let known = Remembered { digest, member: member.clone(), since: Instant::now() };
        self.verifier.remembered.write().insert(folded, known);
    }

    fn stored_hash<'a>(&self, current: &'a Current, name: &str) -> Option<&'a str> {
        current.register.users.get(name).filter(|_| !self.has_directory())?.password_hash.as_deref()
    }

    /// As it is keyed, the time that comparing two takes tells nothing of the password.
    fn digest(&self, current: &Current, folded: &str, password: &str) -> Digest {
        let mut context = hmac::Context::with_key(&self.verifier.key);
        // Neither of the first two can hold a colon.
        [folded, ":", self.stored_hash(current, folded).unwrap_or_default(), ":", password]
            .iter()
            .for_each(|part| context.update(part.as_bytes()));
        context.sign().as_ref().try_into().expect("SHA-256 has 32 bytes")
    }

    fn admit(&self, current: &Arc<Current>, member: &Member, proof: Proof) -> Result<Principal> {
        let is_superuser = match current.register.users.get(&member.name) {
            _ if self.has_directory() => member.is_superuser,
            Some(account) if account.enabled => account.superuser,
            Some(_) => {
                return Err(SecurityError::Unauthenticated("Authentication failed: the user is disabled".into()));
            }
            None => return Err(wrong()),
        };
        Ok(self.principal(current, &member.name, is_superuser, proof))
    }

    /// Signs in from memory, in a microsecond or so. `None` means that [`Accounts::sign_in`] must decide.
    pub fn recognise(&self, credentials: &Credentials, address: IpAddr) -> Result<Option<Principal>> {
        let current = self.current();
        let (member, proof) = match credentials {
            // To LDAP, an empty password asks for an anonymous session, and is granted it.
            Credentials::Password(name, password) if password.is_empty() || !is_possible_name(name) => {
                return Err(wrong());
            }
            Credentials::Password(name, password) => {
                let folded = self.folded(name);
                self.verifier.throttle.check(&Guesser { address, name: &folded })?;
                let digest = Some(self.digest(&current, &folded, password));
                (
                    self.remembered(&folded).filter(|known| known.digest == digest).map(|known| known.member),
                    Proof::Password,
                )
            }
            Credentials::Token(token) => {
                let (name, expiry) = self.read_token(&current.register, token)?;
                (self.known_member(&name), Proof::Token(expiry))
            }
        };
        member.map(|member| self.admit(&current, &member, proof)).transpose()
    }

    /// The user of that name, unless a directory must be asked.
    fn known_member(&self, name: &str) -> Option<Member> {
        match self.has_directory() {
            true => self.remembered(&self.folded(name)).map(|known| known.member),
            false => Some(Member { name: name.to_owned(), is_superuser: false }),
        }
    }

    fn member(&self, name: &str) -> Result<Member> {
        match (self.known_member(name), &self.settings.directory) {
            (None, Some(directory)) if is_possible_name(name) => {
                let member = directory.find(name)?.ok_or_else(wrong)?;
                self.remember(self.folded(name), None, &member);
                Ok(member)
            }
            (member, _) => member.ok_or_else(wrong),
        }
    }

    /// Signs in someone at `address`. It may block for a hash or a directory, and so must not be called in async code.
    pub fn sign_in(&self, credentials: &Credentials, address: IpAddr) -> Result<Principal> {
        if let Some(principal) = self.recognise(credentials, address)? {
            return Ok(principal);
        }
        let current = self.current();
        let (member, proof) = match credentials {
            Credentials::Password(name, password) => (self.verify(&current, name, password, address)?, Proof::Password),
            Credentials::Token(token) => {
                let (name, expiry) = self.read_token(&current.register, token)?;
                (self.member(&name)?, Proof::Token(expiry))
            }
        };
        // The wait for the hash may have been long.
        let now = self.current();
        if self.stored_hash(&now, &member.name) != self.stored_hash(&current, &member.name) {
            return Err(wrong());
        }
        self.admit(&now, &member, proof)
    }

    fn verify(&self, current: &Current, name: &str, password: &str, address: IpAddr) -> Result<Member> {
        let (folded, throttle) = (self.folded(name), &self.verifier.throttle);
        let (guesser, digest) = (Guesser { address, name: &folded }, self.digest(current, &folded, password));
        if throttle.charge(&guesser, digest, self.remembered(&folded).is_some(), Instant::now())? {
            return Err(wrong());
        }
        let _turn = (!self.has_directory()).then(|| self.verifier.hashing.lock());
        let found = match (&self.settings.directory, self.remembered(&folded)) {
            // Another request with the same password was first.
            (_, Some(known)) if known.digest == Some(digest) => Ok(Some(known.member)),
            (Some(directory), _) => directory.sign_in(name, password),
            (None, _) => {
                Ok(self.known_member(name).filter(|_| passwords::verify(password, self.stored_hash(current, name))))
            }
        };
        match &found {
            Ok(None) if self.has_directory() => {}
            Ok(None) => throttle.note_wrong(&guesser, digest),
            _ => throttle.pay_back(&guesser, digest, Instant::now()),
        }
        found?.inspect(|member| self.remember(folded, Some(digest), member)).ok_or_else(wrong)
    }

    /// The same user with the rights that they have now. It fails if what they signed in with no longer holds.
    /// A request may wait long for its body or its turn, and a sender can make it so.
    pub fn renewed(&self, user: &Principal) -> Result<Principal> {
        let now = self.current();
        let again = |name: &str, is_superuser: bool| match self.stored_hash(&now, name) {
            hash if hash != self.stored_hash(&user.basis, name) => Err(wrong()),
            _ => self.admit(&now, &Member { name: name.to_owned(), is_superuser }, user.proof.clone()),
        };
        match &user.proof {
            _ if Arc::ptr_eq(&now, &user.basis) => Ok(user.clone()),
            Proof::Home | Proof::Open => Ok(user.clone()),
            Proof::Anonymous => Ok(self.anonymous()),
            Proof::RunAs(superuser) if superuser != self.owner().name() => {
                again(superuser, true).and_then(|_| again(user.name(), user.is_superuser()))
            }
            _ => again(user.name(), user.is_superuser()),
        }
    }

    /// The rights of whoever has that name, if they can still sign in. It may block for a directory.
    pub fn rights_of(&self, name: &str) -> Result<Option<Principal>> {
        if name == self.owner().name() {
            return Ok(Some(Principal { proof: Proof::Open, ..self.owner() }));
        }
        match self.member(name).and_then(|member| self.admit(&self.current(), &member, Proof::Password)) {
            Err(SecurityError::Unauthenticated(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Lets a superuser act as another user, with that user's rights alone. It may block for a directory.
    pub fn run_as(&self, superuser: &Principal, name: &str) -> Result<Principal> {
        if superuser.name() == name {
            return Ok(superuser.clone());
        } else if !superuser.is_superuser() {
            return Err(superuser.refusal("is not a superuser, and so cannot run as another"));
        }
        let proof = Proof::RunAs(superuser.name().to_owned());
        self.member(name).and_then(|member| self.admit(&self.current(), &member, proof)).map_err(|error| match error {
            SecurityError::Unauthenticated(_) => {
                SecurityError::Forbidden(format!("cannot run as {name:?}: that user does not exist, or is disabled"))
            }
            other => other,
        })
    }
}
