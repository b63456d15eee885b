//! The lines of password dumps, as pwdump and Impacket's secretsdump write them. Only an NT hash is
//! taken. The account's name is data, whatever it spells.

use digestmap::Algorithm;

use crate::bytes::{after_last, contains, is_number};
use crate::judge::Evidence;
use crate::judge::words::has_hex;
use crate::{Options, Reason};

/// An LM or an NT hash has this many digits, and so has pwdump's `NO PASSWORD*****…`.
const HASH_DIGITS: usize = 32;
/// How the names of Kerberos encryption types start.
const KERBEROS_TYPES: [&[u8]; 5] = [b"aes128", b"aes256", b"des-cbc", b"dec-cbc", b"rc4_hmac"];

pub(crate) struct Account<'a> {
    pub user: &'a [u8],
    /// The field that has the NT hash or a key, if the account has one.
    pub secret: &'a [u8],
    pub evidence: Evidence,
}

impl Account<'_> {
    /// Why the line's hashes, other than the secret, are left out.
    pub fn other_hashes(&self) -> Reason {
        if self.evidence.says_digest() { Reason::Lm } else { Reason::NotFile }
    }
}

/// Parses `user:RID:LM:NT:::`, `user:LM:NT:::`, `user:aes256-cts-hmac-sha1-96:KEY` or a cached
/// logon. Where NTLM is declared, it also parses `user:LM:NT` and `LM:NT`.
pub(crate) fn parse<'a>(line: &'a [u8], options: &Options) -> Option<Account<'a>> {
    let mut split = line.split(|&byte| byte == b':');
    let first = split.next()?;
    let fields =
        [first, split.next()?, split.next().unwrap_or_default(), split.next().unwrap_or_default()];
    let is_hash = |field: &[u8]| field.len() == HASH_DIGITS;
    let is_ntlm = line.ends_with(b":::") || options.algorithm_of_len(16) == Some(Algorithm::NTLM);
    let nt_hash = Evidence::Exactly(Algorithm::NTLM);
    let (user, secret, evidence) = match fields {
        [user, id, lm, nt]
            if is_number(id) && !has_hex(user) && (is_hash(lm) || is_ntlm && is_hash(nt)) =>
        {
            (user, nt, nt_hash)
        }
        [user, lm, nt, []] if is_ntlm && is_hash(lm.trim_ascii()) && is_hash(nt) => {
            (user, nt, nt_hash)
        }
        [lm, nt, [], []] if is_ntlm && is_hash(lm) && is_hash(nt) => (&lm[..0], nt, nt_hash),
        [user, kind, key, []] if KERBEROS_TYPES.iter().any(|known| kind.starts_with(known)) => {
            (user, key, Evidence::Not(Reason::Key))
        }
        [user, cached, ..] if contains(cached, b"$DCC2$") => {
            (user, after_last(cached, |byte| byte == b'#'), Evidence::Not(Reason::NotFile))
        }
        _ => return None,
    };
    Some(Account { user, secret, evidence })
}
