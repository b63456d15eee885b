//! The files of a zip archive, by its directory and in its order. Names may repeat.

use std::fs::File;
use std::io::{self, BufReader, Read};

use rawzip::{CompressionMethod, FileReader, RECOMMENDED_BUFFER_SIZE, ZipArchive};

use super::content::Member;
use super::decode;
use crate::error::{Fault, Halt};

pub(crate) struct Zip {
    archive: ZipArchive<FileReader>,
    unpack_memory: u64,
}

fn broken(error: impl std::fmt::Display) -> Fault {
    Fault::broken(format_args!("the zip archive is cut short or damaged ({error})"))
}

impl Zip {
    /// Opens an archive that starts at the file's start, and shows `look` each name in it.
    pub fn open(
        file: File,
        unpack_memory: u64,
        mut look: impl FnMut(&[u8]),
    ) -> Result<Self, Fault> {
        let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
        let archive = ZipArchive::from_file(file, &mut buffer).map_err(broken)?;
        let (mut count, mut start) = (0_u64, archive.directory_offset());
        let mut entries = archive.entries(&mut buffer);
        while let Some(entry) = entries.next_entry().map_err(broken)? {
            look(entry.file_path().as_bytes());
            (count, start) = (count + 1, start.min(entry.local_header_offset()));
        }
        // If an archive of archives has lost its end, the directory that is found is an inner one's.
        if start != 0 {
            return Err(broken("its directory is not that of the whole file"));
        }
        // Writers that lack the 64-bit extension let the count wrap, or stop at its largest.
        let hint = archive.entries_hint();
        if count != hint && !(count > hint && (count % 65_536 == hint || hint == 65_535)) {
            return Err(broken(format_args!("its directory has {count} of {hint} files")));
        }
        Ok(Self { archive, unpack_memory })
    }

    /// Passes on the files whose paths are `wanted`. `done` is told how many bytes each took.
    pub fn members(
        &self,
        wanted: impl Fn(&[u8]) -> bool,
        done: impl Fn(u64),
        member: Member<'_>,
    ) -> Result<(), Halt> {
        let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
        let mut entries = self.archive.entries(&mut buffer);
        while let Some(record) = entries.next_entry().map_err(broken)? {
            let path = record.file_path().as_bytes();
            if record.is_dir() || record.mode().is_symlink() || !wanted(path) {
                continue;
            }
            if record.flags().is_encrypted() {
                return Err(Fault::fatal(
                    "the zip archive is encrypted",
                    "unpack it, to a folder or into a pipe",
                )
                .into());
            }
            let entry = self.archive.get_entry(record.wayfinder()).map_err(broken)?;
            let packed = Progress { input: entry.reader(), done: &done };
            let unpacked: Box<dyn Read> = match record.compression_method() {
                CompressionMethod::STORE => Box::new(packed),
                CompressionMethod::DEFLATE => Box::new(flate2::read::DeflateDecoder::new(packed)),
                CompressionMethod::DEFLATE64 => {
                    Box::new(deflate64::Deflate64Decoder::with_buffer(BufReader::new(packed)))
                }
                CompressionMethod::BZIP2 => decode::bzip2(packed),
                CompressionMethod::XZ => decode::xz(packed, self.unpack_memory),
                CompressionMethod::ZSTD => decode::zstd(packed, self.unpack_memory)?,
                method => {
                    return Err(Fault::fatal(
                        format!("zip's method {method} is not read"),
                        "unpack it with another tool",
                    )
                    .into());
                }
            };
            member(path, &mut entry.verifying_reader(unpacked))?;
        }
        Ok(())
    }
}

struct Progress<'a, R, F> {
    input: R,
    done: &'a F,
}

impl<R: Read, F: Fn(u64)> Read for Progress<'_, R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&len| (self.done)(len as u64))
    }
}
