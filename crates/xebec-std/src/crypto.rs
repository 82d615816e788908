//! `crypto`: password hashes, Base64 and secure tokens.

use argon2::{Argon2, Params, PasswordHash, PasswordHasher, PasswordVerifier};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use xebec_heap::{Builtin, Context, Raise, Str};

use crate::abandon::Abandonable;
use crate::database::minding_transactions;
use crate::fault::{check_room, quoted};
use crate::row::rows;
use crate::text::hex;

const UNCONVERTIBLE: u16 = 310;
const INVALID_ARGUMENT: u16 = 312;

const BCRYPT_COST: u32 = 12;
/// A hash that asks for more KiB than this doesn't verify: the attempt could exhaust memory.
const MAX_ARGON2_MEMORY: u32 = 2 << 20;
const DEFAULT_TOKEN_BYTES: i64 = 32;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "crypto" {
        /// A salted Argon2id hash of a password.
        hash(text: Str) -> Str [IO | FAULTS | CALLS]
            = |cx: &mut Context, text: &Str| password_hash(cx, text, argon2_hash);
        /// Applies `argon2`, `bcrypt`, `base64_encode` or `base64_decode`.
        hash(text: Str, algorithm: Str) -> Str [IO | FAULTS | CALLS] = hash;
        /// Whether a password fits an `argon2` or `bcrypt` hash.
        verify(text: Str, hash: Str, algorithm: Str) -> Bool [CALLS] = verify;
        /// 32 secure random bytes, as 64 hex digits.
        token() -> Str [IO | FAULTS] = || token(DEFAULT_TOKEN_BYTES);
        /// That many secure random bytes, as two hex digits each.
        token(bytes: Int) -> Str [IO | FAULTS] = token;
    }
};

fn hash(cx: &mut Context, given: &Str, algorithm: &Str) -> Result<Str, Raise> {
    let text = given.as_bytes();
    match algorithm.as_bytes() {
        b"argon2" => password_hash(cx, given, argon2_hash),
        b"bcrypt" => password_hash(cx, given, bcrypt_hash),
        b"base64_encode" => Ok(BASE64.encode(text).into()),
        b"base64_decode" => BASE64.decode(text).map(Str::from).map_err(|error| {
            Raise::fault(UNCONVERTIBLE, format!("{} is not Base64: {error}", quoted(text)))
        }),
        other => {
            let known = "argon2, bcrypt, base64_encode or base64_decode";
            let message = format!("unknown algorithm {}: use {known}", quoted(other));
            Err(Raise::fault(INVALID_ARGUMENT, message))
        }
    }
}

fn password_hash(
    cx: &mut Context,
    password: &Str,
    algorithm: fn(&[u8]) -> Result<String, Raise>,
) -> Result<Str, Raise> {
    let password = password.as_bytes().to_vec();
    minding_transactions(cx, |cx| cx.compute(move || algorithm(&password))).map(Str::from)
}

fn argon2_hash(password: &[u8]) -> Result<String, Raise> {
    let hash: PasswordHash = Argon2::default().hash_password(password).map_err(unavailable)?;
    Ok(hash.to_string())
}

fn bcrypt_hash(password: &[u8]) -> Result<String, Raise> {
    bcrypt::hash(password, BCRYPT_COST).map_err(unavailable)
}

fn verify(cx: &mut Context, password: &Str, hash: &Str, algorithm: &Str) -> Result<bool, Raise> {
    let fits = match algorithm.as_bytes() {
        b"argon2" => argon2_fits,
        b"bcrypt" => |password: &[u8], hash: &str| bcrypt::verify(password, hash).unwrap_or(false),
        _ => return Ok(false),
    };
    let (password, hash) = (password.as_bytes().to_vec(), hash.to_string());
    let interrupt = cx.interrupt.clone();
    // A hash names its own cost, which may be days, and no algorithm can be told to stop.
    let job = move || Abandonable::start(move || fits(&password, &hash))?.wait(&interrupt);
    let answer = minding_transactions(cx, |cx| cx.compute(job)).map_err(unavailable)?;
    answer.ok_or_else(|| cx.interrupt.raised())
}

fn argon2_fits(password: &[u8], hash: &str) -> bool {
    PasswordHash::new(hash).is_ok_and(|hash| {
        Params::try_from(&hash).is_ok_and(|params| params.m_cost() <= MAX_ARGON2_MEMORY)
            && Argon2::default().verify_password(password, &hash).is_ok()
    })
}

fn token(length: i64) -> Result<Str, Raise> {
    let length = u128::try_from(length).map_err(|_| {
        Raise::fault(INVALID_ARGUMENT, format!("a token can't have {length} bytes"))
    })?;
    // Each byte is held with its two digits, and with their copy in the string.
    let mut bytes = vec![0; check_room(length, 5, "a token")?];
    getrandom::fill(&mut bytes).map_err(unavailable)?;
    Ok(hex(&bytes).into())
}

/// The system gave no secure random bytes, or no memory.
fn unavailable(error: impl std::fmt::Display) -> Raise {
    Raise::Fatal { code: None, message: format!("cryptography is unavailable: {error}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_hash_has_the_promised_parameters_and_verifies() {
        let hash = argon2_hash(b"open").unwrap();
        assert!(hash.as_bytes().starts_with(b"$argon2id$v=19$m=19456,t=2,p=1$"));
        assert!(argon2_fits(b"open", &hash));
        assert!(!argon2_fits(b"shut", &hash));
    }

    #[test]
    fn hashes_with_absurd_parameters_are_refused_without_work() {
        for params in ["m=4294967295,t=1,p=1", "m=8,t=1,p=4294967295", "m=0,t=0,p=0"] {
            let hash = format!("$argon2id$v=19${params}$c2FsdHNhbHQ$AAAAAAAAAAAAAAAAAAAAAA");
            assert!(!argon2_fits(b"open", &hash));
        }
    }
}
