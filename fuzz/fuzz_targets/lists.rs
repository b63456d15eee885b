//! No list makes the parsers panic or hang, and what they hand on is consistent. The last three bytes
//! of an input choose the options.

#![no_main]

use digestmap::{Algorithm, ValueKind};
use digestmap_lists::{Error, Format, Options, Reason, Verdict, read_stream};

/// Gives a few bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], usize);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [list @ .., more, flags, choices] = input else { return };
    let (flag, choice) = (|bit: u8| flags >> bit & 1 == 1, usize::from(*choices));
    let formats = [
        Format::Lines,
        Format::Csv,
        Format::Tsv,
        Format::Json,
        Format::Raw,
        Format::Base64,
        Format::Text,
    ];
    let column = ["1", "3", "md5", "value"][choice / 64].to_owned();
    let mut options = Options::default();
    options.threads = 1;
    options.unpack_memory = 1 << 20;
    options.skip_bad = flag(0);
    options.rows = flag(1);
    options.text_keys = flag(2) && flag(3);
    options.algorithms.extend(flag(4).then_some(Algorithm::NTLM));
    options.columns.extend(flag(5).then(|| column.clone()));
    options.value_column = flag(6).then_some(column);
    options.format = formats.get(choice % 16).copied();
    options.values = [ValueKind::Count, ValueKind::Label].get(choice / 16 % 4).copied();

    options.explain = more & 1 == 1;
    options.take.extend(Reason::optional().nth(usize::from(more >> 1)));

    let (mut digests, mut explained) = (0, 0);
    let input = Trickle(list, if flag(7) { 23 } else { usize::MAX });
    let outcome = read_stream("list", input, &options, |batch| {
        explained +=
            batch.words().iter().filter(|word| !matches!(word.verdict, Verdict::Fault(_))).count()
                as u64;
        let rows = batch.rows().count();
        for group in batch.groups() {
            digests += group.len() as u64;
            assert_eq!(group.values().count(), options.values.map_or(0, |_| group.len()));
            assert_eq!(group.rows().len(), if options.rows { group.len() } else { 0 });
            assert!(group.rows().iter().all(|&row| (row as usize) < rows));
        }
        Ok::<(), Error>(())
    });
    match outcome {
        Ok(report) => {
            let left_out: u64 = report.left_out.iter().map(|entry| entry.count).sum();
            assert_eq!(report.digests, digests);
            assert_eq!(explained, if options.explain { digests + left_out } else { 0 });
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
