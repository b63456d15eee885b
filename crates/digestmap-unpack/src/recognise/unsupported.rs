//! The marks of archives, file systems and disk images that are counted, and not opened.

use crate::bytes::readers::little_endian;

/// A kind's name, and the bytes that it has at an offset. Each has a byte that text has not, or is
/// too long for chance.
const MARKS: &[(&str, usize, &[u8])] = &[
    ("RAR", 0, b"Rar!\x1a\x07"),
    ("cab", 0, b"MSCF\0\0\0\0"),
    ("InstallShield cab", 0, b"ISc(\x04\0\0\x01"),
    ("NSIS", 4, b"\xef\xbe\xad\xdeNullsoftInst"),
    ("Inno Setup", 0, b"zlb\x1a\x5d\0\0"),
    ("xar", 0, b"xar!\0"),
    ("WIM", 0, b"MSWIM\0\0\0"),
    ("CHM", 0, b"ITSF\x03\0\0\0"),
    ("ACE", 7, b"**ACE**\x14"),
    ("StuffIt", 0, b"StuffIt (c)1997-"),
    ("zoo", 20, b"\xdc\xa7\xc4\xfd"),
    ("zpaq", 0, b"7kSt\xa0\x31\x83\xd3"),
    ("lzop", 0, b"\x89LZO\0\r\n\x1a\n"),
    ("lrzip", 0, b"LRZI\0"),
    ("snappy", 0, b"\xff\x06\0\0sNaPpY"),
    ("ISO", 32_769, b"CD001\x01"),
    ("ISO", 32_769, b"BEA01\x01"),
    ("cramfs", 0, b"\x45\x3d\xcd\x28"),
    ("EROFS", 1024, b"\xe2\xe1\xf5\xe0"),
    (DISK, 3, b"NTFS    \0"),
    (DISK, 3, b"EXFAT   \0"),
    (DISK, 512, b"EFI PART\0"),
    (DISK, 0, b"QFI\xfb\0\0\0"),
    (DISK, 0, b"KDMV\x01\0\0\0"),
    (DISK, 0, b"KDMV\x03\0\0\0"),
    (DISK, 0, b"vhdxfile"),
    (DISK, 0, b"conectix\0"),
    (DISK, 64, b"\x7f\x10\xda\xbe\x01\0"),
    (DISK, 0, b"EVF\t\r\n\xff\0"),
];
const DISK: &str = "disk image";
/// The class of a Windows Installer's root, in a compound file.
const INSTALLER: &[u8] = b"\x84\x10\x0c\0\0\0\0\0\xc0\0\0\0\0\0\0\x46";

/// The name of the kind whose mark `head` has.
pub(super) fn kind(head: &[u8]) -> Option<&'static str> {
    let has = |at: usize, mark: &[u8]| head.get(at) == mark.first() && head[at..].starts_with(mark);
    let field = |at, len| little_endian(head, at, len).unwrap_or(u64::MAX);
    let is_installer = || {
        let directory = field(48, 4).saturating_add(1).checked_shl(field(30, 1).min(12) as u32);
        directory.is_some_and(|at| at < head.len() as u64 && has(at as usize + 80, INSTALLER))
    };
    Some(match head {
        [0x1f, 0x9d, 0x89..=0x90, ..] => "compress",
        [b'h', b's', b'q', b's', ..] if (1..=4).contains(&field(28, 2)) => "squashfs",
        [b's', b'q', b's', b'h', ..] if matches!(head.get(28..30), Some([0, 1..=4])) => "squashfs",
        [_, _, b'-', b'l', b'h' | b'z', _, b'-', ..] if field(20, 1) <= 3 => "LHA",
        [0x60, 0xea, _, 0..=10, 30..=46, _, _, _, _, _, 2, ..] => "ARJ",
        [4, 0, 0, 0, ..] if has(16, b"{\"files\":") => "asar",
        [0xd0, 0xcf, 0x11, 0xe0, ..] if is_installer() => "MSI",
        // ext2 and its successors: the mark, a state and a policy on errors, and a block size.
        _ if has(1080, b"\x53\xef") && field(1082, 4) & !0x3_0007 == 0 && field(1048, 4) <= 6 => {
            DISK
        }
        _ if has(510, b"\x55\xaa") && (has(54, b"FAT1") || has(82, b"FAT32")) => DISK,
        _ => MARKS.iter().find(|(_, at, mark)| has(*at, mark))?.0,
    })
}
