//! A folder to run the binary in, and seeded keys.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use digestmap::{Algorithm, Index, Value};
use digestmap_build::{Builder, Keys, Operation, Options};

use crate::support::reference::Found;
use crate::support::system;

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let names = self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        sorted(names.map(|name| name.into_string().unwrap()))
    }

    /// `digestmap ARGUMENTS`, as a shell reads them.
    pub fn command(&self, arguments: &str) -> Command {
        self.inside(system::command(arguments))
    }

    /// A shell command, with the binary on its path.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        self.inside(system::shell(script))
    }

    fn inside(&self, mut command: Command) -> Command {
        command.current_dir(self.0.path()).env_remove("DIGESTMAP_TOKEN").env_remove("NO_COLOR");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[cfg(unix)]
    pub fn script(&self, script: &str) -> Run {
        finish(self.shell(script).spawn().unwrap())
    }

    /// All that a shell command shows on a terminal, which util-linux's `script` provides.
    #[cfg(target_os = "linux")]
    pub fn on_terminal(&self, command: &str) -> String {
        self.script(&format!("TERM=xterm script -qc '{command}' /dev/null </dev/null")).out
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.pipe(arguments, "")
    }

    pub fn pipe(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        let (mut child, input) = (self.command(arguments).spawn().unwrap(), input.as_ref());
        let mut stdin = child.stdin.take().unwrap();
        let run = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            finish(child)
        });
        let [out, err] = [run.out, run.err].map(|text| system::with_slashes(text, self.0.path()));
        Run { out, err, ..run }
    }

    /// Builds `name` from a list's text.
    pub fn build(&self, name: &str, flags: &str, list: impl AsRef<[u8]>) {
        self.pipe(&format!("build - -o {name} {flags}"), list).ok();
    }

    /// The lines of `dump --sorted`.
    pub fn dump(&self, name: &str) -> Vec<String> {
        self.run(&format!("dump --sorted {name}")).ok().lines().map(str::to_owned).collect()
    }
}

pub fn finish(child: Child) -> Run {
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let run = Run {
        code: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        err: text(&output.stderr),
        bytes: output.stdout,
    };
    assert!(!run.err.contains("panicked"), "{run:?}");
    run
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{self:?}");
        self.out
    }

    /// Checks for exit status 2 and a message that holds `words`.
    #[track_caller]
    pub fn fails(self, words: &str) -> Self {
        assert!(self.code == 2 && self.err.contains(words), "expected {words:?} in {self:?}");
        self
    }
}

/// What the system says of the missing file `name`.
pub fn not_found(name: &str) -> String {
    format!("{name}: {}", File::open(name).unwrap_err())
}

/// Polls until `condition` holds. The deadline only turns a hang into a failure.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "the condition never held");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}

/// Bytes that depend on `seed` alone, for ever: the golden files are made of them. SplitMix64.
pub fn bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(len + 8);
    for i in 0..len.div_ceil(8) as u64 {
        let mut z = ((seed << 32) + i + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        bytes.extend_from_slice(&(z ^ z >> 31).to_le_bytes());
    }
    bytes.truncate(len);
    bytes
}

pub fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| char::from_digit(digit.into(), 16).unwrap())
        .collect()
}

/// `count` lines of made-up MD5 digests.
pub fn md5_lines(seed: u64, count: usize) -> String {
    bytes(seed, 16 * count).chunks(16).map(|digest| hex(digest) + "\n").collect()
}

/// Replaces `<m1>`, `<s1>`, `<t1>` and `<u1>` with made-up MD5, SHA-1, SHA-256 and SHA-384 digests,
/// for any digit. A capital letter gives upper-case hex.
pub fn expand(template: &str) -> String {
    let mut text = template.to_owned();
    for (letter, len) in [('m', 16), ('s', 20), ('t', 32), ('u', 48)] {
        for digit in 0..10 {
            let digest = hex(&bytes(100 * len as u64 + digit, len));
            text = text.replace(&format!("<{letter}{digit}>"), &digest);
            text = text.replace(
                &format!("<{}{digit}>", letter.to_ascii_uppercase()),
                &digest.to_uppercase(),
            );
        }
    }
    text
}

/// The sorted digests that `names`, such as "m1 t2", stand for.
pub fn digests(names: &str) -> Vec<String> {
    sorted(names.split_whitespace().map(|name| expand(&format!("<{name}>"))))
}

/// Makes `digest` start with the five hex digits of the number `range`.
pub fn put_in_range(digest: &mut [u8], range: usize) {
    let start = (range as u32) << 12 | u32::from(digest[2] & 15) << 8;
    digest[..3].copy_from_slice(&start.to_be_bytes()[..3]);
}

/// How often password `i` was seen: mostly a few times, and one in 300 up to 50 million times.
pub fn times_seen(i: usize) -> u64 {
    if i % 300 == 7 {
        250 + (i as u64).pow(2) % 50_000_000
    } else {
        1 + i as u64 % 255 % (1 + i as u64 % 40)
    }
}

pub fn build_set(algorithm: Algorithm, packed: &[u8], options: Options) -> Vec<u8> {
    let mut builder = Builder::new(options).unwrap();
    builder.declare(algorithm).unwrap();
    builder.apply(Operation::INSERT, Keys::new(algorithm, packed)).unwrap();
    builder.into_bytes().unwrap().0.to_vec()
}

/// The product's answer, in the reference reader's terms.
pub fn answer<D: AsRef<[u8]>>(
    index: &Index<D>,
    algorithm: Algorithm,
    digest: &[u8],
) -> Option<Found> {
    let table = index.table(algorithm).unwrap();
    if index.value_kind().is_none() {
        return table.contains(digest).unwrap().then_some(Found::Member);
    }
    table.get(digest).unwrap().map(|value| match value {
        Value::Count(count) => Found::Count(count),
        label => Found::Label(label.to_string()),
    })
}
