//! Opens a delta that may be compressed.

use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};
use digestmap_support::inputs::DELTA_MARK;
use digestmap_unpack as unpack;

use super::text::Header;
use crate::ErrorKind;

type ReadDelta<'a> = &'a mut dyn FnMut(&mut dyn Read) -> Result<Header>;

/// Has `read` read the delta in `input`, which may be compressed.
pub fn unpacked(
    name: &str,
    input: &mut dyn Read,
    memory: u64,
    temp_dir: &Path,
    read: ReadDelta<'_>,
) -> Result<Header> {
    struct OneStream<'a>(ReadDelta<'a>, Option<Result<Header>>);

    impl unpack::Visitor for OneStream<'_> {
        type Error = io::Error;

        fn member(
            &mut self,
            path: Option<&[u8]>,
            _: unpack::Attributes,
            entry: unpack::Entry<'_>,
        ) -> io::Result<()> {
            match (path, entry, &self.1) {
                (None, unpack::Entry::File(unpack::Input::Stream(input)), None) => {
                    self.1 = Some((self.0)(input))
                }
                _ => return self.remark(unpack::Remark::Trailing),
            }
            if matches!(self.1, Some(Ok(_))) {
                Ok(())
            } else {
                Err(io::ErrorKind::InvalidData.into())
            }
        }

        fn remark(&mut self, _: unpack::Remark) -> io::Result<()> {
            Err(io::Error::other("it holds something other than one delta"))
        }
    }

    let mut head = Vec::new();
    input.take(unpack::HEAD as u64).read_to_end(&mut head).with_context(|| name.to_owned())?;
    let input = &mut head.chain(input);
    let format = match unpack::Format::by_mark(&head) {
        _ if head.iter().zip(DELTA_MARK.bytes()).all(|(&byte, mark)| byte == mark) => {
            return read(input);
        }
        Some(format @ unpack::Format::Compressed(_)) => format,
        _ => bail!(
            ErrorKind::List
                .error(format!("{name}:1: this is no delta; make one with `digestmap diff`"))
        ),
    };
    let (limits, mut visitor) = (unpack::Limits::for_list(memory), OneStream(read, None));
    let (level, memory) = (&unpack::Level::new(limits, None), &unpack::Memory::new(limits, None));
    let walked = unpack::Walker { visitor: &mut visitor, level, memory, temp_dir }
        .stream(Some(format), input);
    match (visitor.1, walked) {
        (Some(Err(error)), _) => Err(error),
        (Some(header), Ok(_)) => header,
        (_, Err(error)) if unpack::is_limit(&error) => Err(ErrorKind::Memory
            .advising("raise [memory], or decompress it first")
            .context(format!("{name}: {error}"))),
        (_, walked) => {
            let cause = walked.map_or_else(|error| error.to_string(), |_| "it is empty".to_owned());
            Err(ErrorKind::List.error(format!("{name}: {cause}; fetch the delta again")))
        }
    }
}
