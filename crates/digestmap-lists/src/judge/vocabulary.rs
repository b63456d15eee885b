//! The one table of names. Entries are lower-case letters and digits, and match whatever separators
//! a name has between its words. A new vendor's name is a word here, or nothing.

use crate::reason::Reason::{self, *};

/// How far a name is believed when it says that a word is no file's digest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Grip {
    /// Wherever it stands in a name, label or heading.
    Strong,
    /// As the last noun of one: `AES key`, but not `key logger`.
    Firm,
    /// As `Firm`, but a column of that name has the digests if no other does.
    Loose,
    /// Only as the name of a column or member. In running text it says nothing.
    Field,
    /// As `Field`, but such a column has the digests if no other does.
    Weak,
}

pub(crate) const DENIALS: &[(Reason, Grip, &str)] = &[
    (
        NotFile,
        Grip::Strong,
        "imphash importhash impfuzzy gimphash authentihash authenticodehash telfhash tlsh ssdeep \
         cdhash symhash richheader richpe richhash richsignature ja3 ja3s ja4 jarm hassh lmhash hmac \
         mactripledes behash permhash infohash btih logichash descriptionmd5 pesection elfsection \
         machosection resourcedetails",
    ),
    (NotFile, Grip::Firm, "section overlay icon favicon lm"),
    (Certificate, Grip::Strong, "thumbprint x509 serialnumber tbs spki"),
    (Certificate, Grip::Firm, "cert certificate serial signer issuer"),
    (Key, Grip::Strong, "aeskey rc4key xorkey apikey encryptionkey decryptionkey sessid sessionid"),
    (Key, Grip::Loose, "key iv nonce salt secret token password passphrase cookie"),
    (Wallet, Grip::Firm, "wallet ethereum eth btc bitcoin"),
    (Identifier, Grip::Firm, "id uuid guid mutex mutexes mutant etag commit txid bomref"),
    (Pattern, Grip::Strong, "patterninfile patterninmemory patternintraffic"),
    (Pattern, Grip::Firm, "string"),
    (Name, Grip::Firm, "name filename path filepath pathname directory folder"),
    (Url, Grip::Field, "url uri link href reference ref"),
    (
        Note,
        Grip::Field,
        "comment description note label title info tag signature text other remark yara sigma snort",
    ),
    (Column, Grip::Weak, "parent"),
    (
        UnknownAlgorithm,
        Grip::Firm,
        "blake blake2 keccak shake gost streebog ripemd haval snefru skein md2 md6 ed2k tth aich \
         xxh xxhash murmur sha3",
    ),
];

/// Strong only when written as one word: a `PE hash` is a file's, and a `pehash` is not.
pub(crate) const ONE_WORD: &str = "pehash pesha1 pesha256 pe256 dhash vhash";
/// Nouns that end as a denial does, and are none.
pub(crate) const HARMLESS: &str = "icedid android memorysection";

/// Names that have a meaning only as a whole.
pub(crate) const TYPES: &str =
    "type ioctype indicatortype attributetype observabletype entitytype objectrelation";
pub(crate) const ALGORITHM_NAMES: &str =
    "algorithm algo alg hashtype hashname hashalgorithm hashalgo digestalgorithm checksumtype";
pub(crate) const VALUES: &str = "value iocvalue ioc indicator indicatorvalue observable content";

/// Where one ends another, the longer comes first.
pub(crate) const ALGORITHMS: &str = "sha2512224 sha2512256 sha512224 sha512256 sha2224 sha2256 \
    sha2384 sha2512 sha3224 sha3256 sha3384 sha3512 sha224 sha256 sha384 sha512 sha1 md5 md4 ntlm \
    nthash ripemd160 rmd160 tiger blake2s256 blake2b256 blake2b512 blake2s blake2b blake3 sm3 \
    whirlpool";
/// Words for a digest of any algorithm.
pub(crate) const DIGESTS: &str = "hashes hash checksums checksum digests digest sha";
/// Words that add nothing at the end of a name.
pub(crate) const FILLERS: &str = "sums sum files file samples sample values value hex v3 v4 list \
    simple addresses address contains endswith startswith fingerprints fingerprint";
/// What follows one of these only qualifies what precedes it.
pub(crate) const PREPOSITIONS: &str = "of for with from by in to on used using via that which";

/// Natural value columns, best first.
pub(crate) const LABELS: &str = "label signature malwareprintable malware malwarefamily family \
    threat detection value filename name file path filepath description comment comments note title";
pub(crate) const COUNTS: &str = "count prevalence occurrences frequency timesseen seen hits value";
