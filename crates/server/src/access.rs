//! Who may use the server: the admin, by password or by the token that the home's owner can read.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use argon2::{Argon2, PasswordHasher, PasswordVerifier};
use base64::prelude::{BASE64_STANDARD, Engine};
use edgelore_service::{Code, Result, read_json, write_json, write_private};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

const USERS: &str = "users.json";
pub const ADMIN: &str = "admin";

#[derive(Serialize, Deserialize)]
struct User {
    name: String,
    /// Argon2id, as a PHC string.
    password_hash: String,
}

/// What [`ensure_admin`] did.
pub enum FirstPassword {
    /// The home had its admin, whose password is or is not the one that was given.
    Kept {
        /// A password was given, and it is another.
        differs: bool,
    },
    /// The admin got the password that was given.
    Given,
    /// The admin got this random password, which is also in that file.
    Random(String, PathBuf),
}

/// Makes the home's admin if there is none.
pub fn ensure_admin(home: &Path, given: Option<&str>) -> Result<FirstPassword> {
    if let Some(hash) = admin_hash(home)? {
        return Ok(FirstPassword::Kept { differs: given.is_some_and(|given| !is_password(given.as_bytes(), &hash)) });
    }
    let (password, path) =
        (given.map_or_else(|| Uuid::new_v4().simple().to_string(), str::to_owned), home.join("admin.password"));
    let hash = Argon2::default()
        .hash_password(password.as_bytes())
        .or_else(|error| Code::Internal.fail(format!("cannot hash the password: {error}")))?;
    match given {
        // One from an earlier admin would mislead.
        Some(_) => _ = std::fs::remove_file(&path),
        None => write_private(&path, format!("{password}\n").as_bytes())?,
    }
    write_json(&home.join(USERS), &[User { name: ADMIN.into(), password_hash: hash.to_string() }])?;
    Ok(if given.is_some() { FirstPassword::Given } else { FirstPassword::Random(password, path) })
}

fn admin_hash(home: &Path) -> Result<Option<String>> {
    let users: Vec<User> = read_json(&home.join(USERS))?.unwrap_or_default();
    Ok(users.into_iter().find(|user| user.name == ADMIN).map(|user| user.password_hash))
}

fn is_password(password: &[u8], hash: &str) -> bool {
    Argon2::default().verify_password(password, hash).is_ok()
}

pub struct Access {
    /// `None` lets everyone in.
    hash: Option<String>,
    pub token: String,
    /// The digest of the password, once someone has given it. Argon2 is too slow to run for each request.
    known: OnceLock<[u8; 32]>,
    /// Hashes take turns, so that a flood of wrong passwords costs one core at most.
    hashing: tokio::sync::Mutex<()>,
}

impl Access {
    pub fn new(home: &Path, is_open: bool) -> Result<Self> {
        let hash = (!is_open)
            .then(|| admin_hash(home)?.ok_or_else(|| Code::WrongState.fault("the home has no admin")))
            .transpose()?;
        let token = format!("{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple());
        Ok(Self { hash, token, known: OnceLock::new(), hashing: tokio::sync::Mutex::default() })
    }

    /// Secrets are compared by a keyed digest, so the time that it takes tells nothing of them.
    fn digest(&self, secret: &[u8]) -> [u8; 32] {
        Sha256::new().chain_update(&self.token).chain_update(secret).finalize().into()
    }

    /// Checks the header `Authorization`.
    pub async fn check(&self, header: Option<&str>) -> Result {
        let Some(hash) = &self.hash else { return Ok(()) };
        let Some(header) = header else {
            return Code::Unauthenticated.fail("Authentication is required: sign in as admin");
        };
        let (scheme, secret) = header.split_once(' ').map_or(("", ""), |(scheme, secret)| (scheme, secret.trim()));
        let is_admin = if scheme.eq_ignore_ascii_case("bearer") {
            self.digest(secret.as_bytes()) == self.digest(self.token.as_bytes())
        } else {
            let pair = BASE64_STANDARD
                .decode(secret)
                .ok()
                .filter(|_| scheme.eq_ignore_ascii_case("basic"))
                .unwrap_or_default();
            match pair.strip_prefix(b"admin:") {
                Some(password) => self.is_password(password, hash).await,
                None => false,
            }
        };
        if is_admin {
            Ok(())
        } else {
            Code::Unauthenticated.fail("Authentication failed: the user name, password or token is wrong")
        }
    }

    async fn is_password(&self, password: &[u8], hash: &str) -> bool {
        let digest = self.digest(password);
        if self.known.get().is_none() {
            let _turn = self.hashing.lock().await;
            if self.known.get().is_none() && is_password(password, hash) {
                self.known.get_or_init(|| digest);
            }
        }
        self.known.get() == Some(&digest)
    }
}
