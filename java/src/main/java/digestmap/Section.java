package digestmap;

/** An entry of the directory: a run of bytes of one kind, which lies within the file. */
final class Section {
    static final int DESCRIPTOR = 1;
    static final int PARTS = 2;
    static final int PILOTS = 3;
    static final int OVERFLOW = 4;
    static final int RECORDS = 5;
    static final int FILTER = 6;
    static final int VALUES = 7;
    static final int LABEL_ENDS = 8;
    static final int LABEL_TEXT = 9;
    static final int METADATA = 10;
    static final int PAGE_CHECKSUMS = 11;
    static final int ORDER = 12;
    static final int FENCES = 13;
    static final int LARGE_RANKS = 14;
    static final int LARGE_COUNTS = 15;
    static final Section ABSENT = new Section(0, 0, 0, 0, 0);

    final int kind;
    /** The digest length of its table, or 0 if it belongs to the whole file. */
    final long table;
    final long start;
    final long len;
    private final long checksum;

    Section(int kind, long table, long start, long len, long checksum) {
        this.kind = kind;
        this.table = table;
        this.start = start;
        this.len = len;
        this.checksum = checksum;
    }

    long end() {
        return start + len;
    }

    boolean isKnown() {
        return kind >= DESCRIPTOR && kind <= LARGE_COUNTS;
    }

    /** Fails unless the whole section has its checksum. */
    Section checked(Bytes file) {
        DigestmapException.ensure(Xxh3.checksum(file, start, len) == checksum, "bad checksum in a section");
        return this;
    }
}
