//! Batches on an index that is not in the page cache.

use digestmap::{Access, Algorithm, Index, Value, ValueKind};
use digestmap_build::{Builder, Keys, Operation, Options};

use crate::support::{Sandbox, bytes};

/// How often this thread has stopped to start a read of its own.
fn major_faults() -> u64 {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
    stat.rsplit_once(") ").unwrap().1.split(' ').nth(9).unwrap().parse().unwrap()
}

#[test]
fn cold_batches_are_right_and_seldom_wait_for_one_page_at_a_time() {
    const KEYS: usize = 600_000;
    let (sandbox, keys) = (Sandbox::new(), bytes(1, 20 * KEYS));
    let labels: Vec<_> = (0..KEYS).map(|i| format!("label {i}")).collect();
    let values: Vec<_> = labels.iter().map(|label| Value::Label(label)).collect();
    let (mut asked, mut right) = (Vec::new(), Vec::new());
    for i in (0..KEYS).step_by(500) {
        asked.extend([&keys[20 * i..][..20], &bytes(2 + i as u64, 20)].concat());
        right.extend([Some(values[i]), None]);
    }
    for filter in [false, true] {
        let mut builder =
            Builder::new(Options::default().values(Some(ValueKind::Label)).filter(filter)).unwrap();
        builder
            .apply(Operation::INSERT, Keys::new(Algorithm::SHA1, &keys).values(&values))
            .unwrap();
        builder.write(sandbox.path("index")).unwrap();
        let [singly, plain, checked] = [0, 1, 2].map(|way| {
            sandbox.script("dd if=index iflag=nocache count=0").ok();
            #[allow(unsafe_code)]
            // SAFETY: nothing else knows of the file.
            let index = unsafe { Index::map(sandbox.path("index"), Access::Random) }.unwrap();
            let (table, mut answers) =
                (index.table(Algorithm::SHA1).unwrap(), vec![None; right.len()]);
            let before = major_faults();
            match way {
                0 => answers = asked.chunks(20).map(|digest| table.get(digest).unwrap()).collect(),
                1 => table.get_batch(&asked, &mut answers).unwrap(),
                _ => table.checked().get_batch(&asked, &mut answers).unwrap(),
            }
            assert!(answers == right);
            major_faults() - before
        });
        // A folder that is in memory has no faults to spare.
        assert!(singly < 100 || 4 * plain.max(checked) < singly, "{singly} {plain} {checked}");
    }
}
