//! The one table of names. Entries are lower-case letters and digits, and match whatever separators
//! a name has between its words: `importhash` matches `Import Hash` and `import_hash`.

/// What a name speaks of, when that is something other than a file's digest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Topic {
    OtherHash,
    /// A part of an executable, which has hashes of its own.
    Section,
    /// Such a part, whose name is also that of a kind of file: `icons`.
    Part,
    /// What only a certificate has, such as a thumbprint or a serial number.
    Thumbprint,
    Certificate,
    /// A `fingerprint` is usually a certificate's, and sometimes a file's.
    Fingerprint,
    Wallet,
    UnknownAlgorithm,
    /// A key of a stated kind, such as an `AES key`.
    Secret,
    Key,
    Identifier,
    Pattern,
    FileName,
    /// A name that has `name` or `path` in it, but not as its last word: `name_on_disk`.
    NameLike,
    /// The bare word `file`, which may head file names or their digests.
    File,
    Link,
    Note,
}

/// Words that leave no doubt, and so count wherever they stand in a name.
pub(crate) const ANYWHERE: &[(Topic, &str)] = &[
    // Of an executable's imports, headers and parts.
    (Topic::OtherHash, "imphash importhash impfuzzy gimphash telfhash symhash richheader richpe"),
    (Topic::OtherHash, "richhash richsignature authentihash authenticodehash cdhash pesection"),
    (Topic::OtherHash, "elfsection machosection resourcedetails"),
    // Fuzzy hashes, fingerprints of network traffic, and the rest.
    (Topic::OtherHash, "tlsh ssdeep behash permhash ja3 ja3s ja4 jarm hassh infohash btih"),
    (Topic::OtherHash, "lmhash ntlmstronghash hmac mactripledes logichash descriptionmd5"),
    (Topic::Thumbprint, "thumbprint x509 serialnumber tbs spki"),
    (Topic::Secret, "aeskey rc4key xorkey apikey encryptionkey decryptionkey sessid sessionid"),
];

/// Other hashes whose names must be one word: a `PE hash` is a file's, and a `pehash` is not.
pub(crate) const ONE_WORD: &str = "pehash pesha1 pesha256 pe256 dhash vhash";

/// Words that count only as a name's last noun: `license key` is a key, and `key logger` is not.
pub(crate) const LAST_NOUNS: &[(Topic, &str)] = &[
    (Topic::Section, "section lm"),
    (Topic::Part, "overlay icon favicon"),
    (Topic::Certificate, "cert certificate serial signer issuer"),
    (Topic::Wallet, "wallet ethereum eth btc bitcoin"),
    (Topic::Key, "key iv nonce salt secret token password passphrase cookie"),
    // Windows' own keys, as secretsdump names them.
    (Topic::Key, "machinekey userkey nlkm"),
    (Topic::Identifier, "id uuid guid mutex mutexes mutant etag commit txid bomref"),
    (Topic::Pattern, "string patterninfile patterninmemory patternintraffic"),
    (Topic::FileName, "name filename path filepath pathname directory folder"),
    (Topic::Link, "url uri link href reference ref"),
    (Topic::Note, "comment description note label title info tag signature text remark"),
    // MISP's types for a whole rule, which may quote digests.
    (Topic::Note, "yara sigma snort"),
    (Topic::UnknownAlgorithm, "blake blake2 keccak shake sha3 skein gost streebog ripemd haval"),
    (Topic::UnknownAlgorithm, "blake2sp blake2bp snefru md2 md6 ed2k tth aich xxh xxhash murmur"),
];
/// Names that end as one of those nouns does, and mean something else.
pub(crate) const FALSE_FRIENDS: &str = "icedid android memorysection";

/// Names of a field that gives its row's type, such as `sha256` or `domain`.
pub(crate) const TYPES: &str =
    "type ioctype indicatortype attributetype observabletype entitytype objectrelation";
/// Names of a field that gives its row's algorithm.
pub(crate) const ALGORITHM_NAMES: &str =
    "algorithm algo alg hashtype hashname hashalgorithm hashalgo digestalgorithm checksumtype";
/// Names of a field that holds indicators of any type.
pub(crate) const VALUES: &str = "value iocvalue ioc indicator indicatorvalue observable content";
/// Names of an object whose keys are the names of files, packages or accounts.
pub(crate) const COLLECTIONS: &str =
    "files packages dependencies devdependencies default develop accounts users families";

/// Where one of these ends with another, the longer comes first.
pub(crate) const ALGORITHMS: &str = "sha2512224 sha2512256 sha512224 sha512256 sha2224 sha2256 \
    sha2384 sha2512 sha3224 sha3256 sha3384 sha3512 sha224 sha256 sha384 sha512 sha1 md5 md4 ntlm \
    nthash ripemd160 rmd160 tiger blake2s256 blake2b256 blake2b512 blake2s blake2b blake3 sm3 \
    whirlpool";
/// Words for a digest of any algorithm.
pub(crate) const DIGESTS: &str = "hashes hash checksums checksum digests digest sha";
/// Words that add nothing at the end of a name: `MD5 value` means what `MD5` does.
pub(crate) const FILLERS: &str = "sums sum files file samples sample values value hex v3 v4 list \
    simple addresses address contains endswith startswith fingerprints fingerprint history";
/// What follows one of these only qualifies what precedes it: `samples with a certificate`.
pub(crate) const PREPOSITIONS: &str = "of for with from by in to on used using via that which";

/// The names of the columns that give a key its label, and its count. The best comes first.
pub(crate) const LABELS: &str = "label signature malwareprintable malware malwarefamily family \
    threat detection value filename name file path filepath asset artifact description comment comments note title";
pub(crate) const COUNTS: &str = "count prevalence occurrences frequency timesseen seen hits value";
