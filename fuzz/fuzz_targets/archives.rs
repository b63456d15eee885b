//! Any bytes, unpacked from memory and from a stream: no panic and no hang.

#![no_main]

use std::io::{self, Read};
use std::sync::Arc;

use digestmap_unpack::{
    Entry, Format, Glance, Level, Limits, Memory, Remark, Stored, Visitor, Walker,
};

/// Gives up after so many members, and on a large one, so that the fuzzer spends its time on parsing.
const MOST_MEMBERS: usize = 1000;
const MOST_BYTES: u64 = 1 << 20;

struct Reader<'a> {
    members: &'a mut usize,
    level: &'a Arc<Level>,
    memory: &'a Memory<'a>,
}

impl Visitor for Reader<'_> {
    type Error = io::Error;

    fn member(
        &mut self,
        _: Option<&[u8]>,
        _: digestmap_unpack::Attributes,
        entry: Entry<'_>,
    ) -> io::Result<()> {
        *self.members += 1;
        let mut bytes = Vec::new();
        if let Entry::File(input) = entry
            && let Ok(input) = input.into_reader(self.memory)
            && input.take(MOST_BYTES).read_to_end(&mut bytes).is_ok()
        {
            walk(
                &bytes,
                self.members.is_multiple_of(2),
                self.members,
                Some(self.level),
                self.memory,
            );
        }
        let is_enough = *self.members > MOST_MEMBERS || bytes.len() as u64 == MOST_BYTES;
        if is_enough { Err(io::Error::other("enough")) } else { Ok(()) }
    }

    fn remark(&mut self, _: Remark) -> io::Result<()> {
        Ok(())
    }
}

fn walk(
    mut bytes: &[u8],
    is_stream: bool,
    members: &mut usize,
    outer: Option<&Arc<Level>>,
    memory: &Memory<'_>,
) {
    let (level, temp_dir) = (&Level::new(memory.limits(), outer.cloned()), &std::env::temp_dir());
    let mut walker =
        Walker { visitor: &mut Reader { members, level, memory }, level, memory, temp_dir };
    // A scan and a list go by different tests.
    let _ = match is_stream {
        true => walker.stream(Format::of(bytes), &mut bytes),
        false => walker.stored(Format::by_mark(bytes), Stored::of_bytes(bytes.to_vec())),
    };
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    Glance::default().add(0, bytes);
    for is_stream in [false, true] {
        walk(bytes, is_stream, &mut 0, None, &Memory::new(Limits::for_scan(1), None));
    }
});
