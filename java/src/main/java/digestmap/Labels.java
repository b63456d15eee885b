package digestmap;

import static digestmap.DigestmapException.ensure;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** The labels, which all tables share. */
final class Labels {
    private static final String UNREADABLE = "a label is unreadable";

    private final Bytes file;
    private final Section ends;
    private final Section text;
    private final PageChecks pages;

    Labels(Directory directory, boolean staysInMemory) {
        file = directory.file;
        ends = directory.find(Section.LABEL_ENDS, 0);
        text = directory.find(Section.LABEL_TEXT, 0);
        ensure(ends.len % 8 == 0, "the label ends have the wrong length");
        pages = new PageChecks(directory, 0, staysInMemory, Section.LABEL_ENDS, Section.LABEL_TEXT);
    }

    /** Fails unless there is a label with this number. */
    void require(long number) {
        ensure(number >= 0 && number < ends.len / 8, UNREADABLE);
    }

    String get(long number) {
        require(number);
        long from = number == 0 ? 0 : file.i64(ends.start + 8 * (number - 1));
        long to = file.i64(ends.start + 8 * number);
        if (pages.isPending(1)) {
            pages.check(ends, 8 * Math.max(0, number - 1), number == 0 ? 8 : 16);
            pages.check(text, from, to - from);
        }
        ensure(0 <= from && from <= to && to <= text.len && to - from < Integer.MAX_VALUE - 8, UNREADABLE);
        return utf8(file.copy(text.start + from, (int) (to - from)), UNREADABLE);
    }

    void verify() {
        for (long number = 0; number < ends.len / 8; number++) {
            get(number);
        }
    }

    /** Decodes text, and takes bytes that are not UTF-8 for damage. */
    static String utf8(byte[] bytes, String otherwise) {
        String text = new String(bytes, StandardCharsets.UTF_8);
        ensure(text.indexOf('\ufffd') < 0 || Arrays.equals(text.getBytes(StandardCharsets.UTF_8), bytes), otherwise);
        return text;
    }
}
