//! Files of format version 1, which every release must read. Never regenerate or edit them: add
//! new ones beside them.

use digestmap::{Algorithm, Index, ValueKind, text_digest};

use crate::support::reference::{Found, Reference, int};
use crate::support::{Sandbox, answer, bytes, hex, put_in_range, times_seen};

struct Golden {
    name: &'static str,
    file: &'static [u8],
    flags: &'static str,
    /// Each table's algorithm and number of keys.
    tables: &'static [(&'static str, usize)],
}

macro_rules! golden {
    ($name:literal, $flags:literal, $tables:expr) => {
        Golden {
            name: $name,
            file: include_bytes!(concat!("../golden/v1/", $name, ".dmap")),
            flags: $flags,
            tables: &$tables,
        }
    };
}

const GOLDEN: [Golden; 13] = [
    golden!("empty", "--algo md5 --allow-empty", [("md5", 0)]),
    golden!("two-parts", "", [("md5", 32_769)]),
    golden!(
        "mixed",
        "--meta source=golden --meta licence=CC0",
        [("md5", 1), ("sha1", 200), ("sha224", 2), ("sha256", 64), ("sha384", 3), ("sha512", 63)]
    ),
    golden!("truncated", "--truncate", [("sha256", 300)]),
    golden!("filter", "--filter", [("md5", 1000)]),
    golden!("counts", "--algo ntlm --values count", [("ntlm", 300)]),
    golden!("labels", "--values label", [("md5", 400), ("sha256", 20)]),
    golden!("declared", "--algo skein:40", [("skein:40", 100)]),
    golden!("text", "--keys text --values count", [("text", 100)]),
    golden!("page-checksums", "--filter --values label", [("md5", 50), ("sha512", 16_000)]),
    golden!("ordered", "--ordered --truncate --values label", [("md5", 400), ("sha256", 20)]),
    golden!("ordered-large-counts", "--ordered --filter --values count", [("sha1", 1500)]),
    golden!("ordered-fences", "--ordered --values count", [("sha512", 15_500)]),
];

impl Golden {
    /// Key `i` of a table, as it is listed and as it is looked up.
    fn key(&self, algorithm: Algorithm, i: usize) -> (String, Vec<u8>) {
        if algorithm == Algorithm::TEXT {
            let text = format!("https://example.org/{i}");
            return (text.clone(), text_digest(text.as_bytes()).to_vec());
        }
        let mut digest = bytes(i as u64, algorithm.digest_len());
        if self.name == "ordered-fences" {
            put_in_range(&mut digest, [0, 1, 2, 0x5baa6, 0xfffff][i % 5]);
        }
        (hex(&digest), digest)
    }

    fn tables(&self) -> impl Iterator<Item = (Algorithm, usize)> {
        self.tables.iter().map(|(name, keys)| (name.parse().unwrap(), *keys))
    }

    fn value(&self, i: usize) -> Found {
        match self.flags.split_once("--values ") {
            Some((_, "count")) if self.flags.contains("--ordered") => Found::Count(times_seen(i)),
            Some((_, "count")) => Found::Count((i * i) as u64),
            Some(_) => Found::Label(format!("famille №{}", i % 300)),
            None => Found::Member,
        }
    }

    fn list(&self) -> String {
        let line = |algorithm, i| match self.value(i) {
            Found::Member => self.key(algorithm, i).0 + "\n",
            Found::Count(count) => format!("{}\t{count}\n", self.key(algorithm, i).0),
            Found::Label(label) => format!("{}\t{label}\n", self.key(algorithm, i).0),
        };
        self.tables()
            .flat_map(|(algorithm, keys)| (0..keys).map(move |i| line(algorithm, i)))
            .collect()
    }
}

#[test]
fn both_readers_find_exactly_what_went_in() {
    for golden in &GOLDEN {
        let (index, reference) =
            (Index::from_bytes(golden.file).unwrap(), Reference::open(golden.file));
        index.verify().unwrap();
        assert_eq!(index.format_version(), 1);
        assert!(index.metadata().eq(reference.metadata()));
        assert!(index.tables().map(|table| (table.algorithm(), table.len())).eq(golden.tables()));
        for (algorithm, keys) in golden.tables() {
            assert_eq!(reference.algorithm(algorithm.digest_len()), algorithm.name());
            for i in 0..keys + 1000 {
                let (digest, expected) =
                    (golden.key(algorithm, i).1, (i < keys).then(|| golden.value(i)));
                assert_eq!(answer(&index, algorithm, &digest), expected, "{} {i}", golden.name);
                assert_eq!(reference.get(&digest), expected, "{} {i}", golden.name);
            }
        }
    }
    for golden in [&GOLDEN[9], &GOLDEN[12]] {
        assert!(Index::from_bytes(golden.file).unwrap().has_page_checksums());
    }
    assert!(
        [13, 14, 15]
            .iter()
            .all(|&kind| !Reference::open(GOLDEN[12].file).section(kind, 64).is_empty())
    );
    let mixed = Index::from_bytes(GOLDEN[2].file).unwrap();
    assert!(mixed.metadata().eq([("licence", "CC0"), ("source", "golden")]));
    assert_eq!(Index::from_bytes(GOLDEN[6].file).unwrap().value_kind(), Some(ValueKind::Label));
}

/// Also shows that this machine, with whatever vector code it chose, writes what any other does.
#[test]
fn the_same_lists_still_give_the_same_bytes() {
    let sandbox = Sandbox::new();
    for golden in &GOLDEN {
        sandbox.build("new.dmap", golden.flags, golden.list());
        assert!(sandbox.read("new.dmap") == golden.file, "{}", golden.name);
    }
}

#[test]
fn any_alignment_will_do() {
    for offset in 0..64 {
        let shifted = [&vec![0; offset], GOLDEN[4].file].concat();
        let index = Index::from_bytes(&shifted[offset..]).unwrap();
        index.verify().unwrap();
        assert!(index.contains(&bytes(7, 16)).unwrap());
    }
}

/// Release 1.0 knows the sections up to 11, and refuses a file that requires any other.
#[test]
fn only_an_ordered_index_shuts_out_older_readers() {
    for Golden { file, flags, name, .. } in GOLDEN {
        let mut directory = file[file.len() - 32 * int(file, 12, 4) as usize..].chunks(32);
        let is_refused = directory.any(|entry| int(entry, 0, 2) > 11 && int(entry, 2, 2) & 1 == 1);
        assert_eq!(is_refused, flags.contains("--ordered"), "{name}");
    }
}
