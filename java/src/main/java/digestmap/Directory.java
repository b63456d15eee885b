package digestmap;

import static digestmap.DigestmapException.ensure;

import digestmap.DigestmapException.Reason;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The header and the directory of a file, and the check of all that lies between them. */
final class Directory {
    static final int HEADER = 40;
    private static final int ENTRY = 32;
    private static final int MAX_SECTIONS = 1024;
    private static final byte[] MAGIC = {(byte) 0x89, 'D', 'M', 'A', 'P', '\r', '\n', 0x1a};

    final Bytes file;
    final List<Section> sections = new ArrayList<>();
    private final long start;
    /** Whether every byte has passed. A thread that does not see this yet only checks again. */
    private boolean isVerified;

    Directory(Bytes file) {
        this.file = file;
        checkHeader();
        long count = file.u32(12);
        start = file.length - ENTRY * count;
        ensure(count <= MAX_SECTIONS && start >= HEADER, "it has too many sections");
        ensure(Xxh3.checksum(file, start, ENTRY * count) == file.i64(24), "bad checksum in its directory");
        long end = HEADER;
        for (long at = start; at < file.length; at += ENTRY) {
            int kind = (int) file.unsigned(at, 2);
            Section section = new Section(kind, file.u32(at + 4), file.i64(at + 8), file.i64(at + 16), file.i64(at + 24));
            ensure(section.start >= end && section.start % 64 == 0, "its sections overlap or are misaligned");
            ensure(section.len >= 0 && section.len <= start - section.start, "a section lies outside the file");
            if (section.isKnown()) {
                ensure(find(kind, section.table) == Section.ABSENT, "a section appears twice");
            } else if (file.u8(at + 2) % 2 == 1) {
                throw DigestmapException.tooNew();
            }
            sections.add(section);
            end = section.end();
        }
    }

    private void checkHeader() {
        int compared = (int) Math.min(file.length, MAGIC.length);
        if (!Arrays.equals(file.copy(0, compared), Arrays.copyOf(MAGIC, compared))) {
            throw new DigestmapException(Reason.DAMAGED, "the file is not a digestmap index");
        }
        ensure(file.length >= HEADER, "it is truncated");
        if (file.u32(8) > 1) {
            throw DigestmapException.tooNew();
        }
        ensure(file.u32(8) == 1 && Xxh3.checksum(file, 0, 32) == file.i64(32), "bad checksum in its header");
        ensure(Long.compareUnsigned(file.length, file.i64(16)) >= 0, "it is truncated");
        ensure(file.length == file.i64(16), "other bytes follow its end");
    }

    Section find(int kind, long table) {
        for (Section section : sections) {
            if (section.kind == kind && section.table == table) {
                return section;
            }
        }
        return Section.ABSENT;
    }

    boolean isVerified() {
        return isVerified;
    }

    /** Checks every section against its checksum, and that the bytes between them are zero. It does not allocate. */
    void verify() {
        long end = HEADER;
        for (int i = 0; i < sections.size(); i++) {
            checkPadding(end, sections.get(i).start);
            end = sections.get(i).checked(file).end();
        }
        checkPadding(end, start);
        isVerified = true;
    }

    private void checkPadding(long from, long to) {
        for (long at = from; at < to; at++) {
            ensure(file.u8(at) == 0, "padding is not zero");
        }
    }
}
