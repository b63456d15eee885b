package digestmap;

import static digestmap.DigestmapException.ensure;

import digestmap.DigestmapException.Reason;

/** What one table stores beside its records: counts, the numbers of labels, or nothing. */
final class Values {
    private static final int NONE = 0;
    private static final int COUNTS = 1;
    private static final int LABELS = 2;
    /** The large counts are ranked once for this many slots. */
    private static final int RANK_BLOCK = 512;

    final int kind;
    private final Bytes file;
    private final int width;
    private final Section numbers;
    private final int largeWidth;
    private final Section ranks;
    private final Section largeCounts;
    private final PageChecks pages;
    private final Labels labels;

    Values(Directory directory, Section descriptor, long largeWidth, PageChecks pages, Labels labels) {
        this.largeWidth = (int) largeWidth;
        this.pages = pages;
        this.labels = labels;
        file = directory.file;
        kind = (int) file.unsigned(descriptor.start + 28, 2);
        width = (int) file.unsigned(descriptor.start + 30, 2);
        if (kind > LABELS) {
            throw DigestmapException.tooNew();
        }
        numbers = directory.find(Section.VALUES, descriptor.table);
        ranks = directory.find(Section.LARGE_RANKS, descriptor.table);
        largeCounts = directory.find(Section.LARGE_COUNTS, descriptor.table);
        long keys = file.i64(descriptor.start + 16);
        boolean hasSoundLargeCounts = largeWidth == 0
            ? ranks.len == 0 && largeCounts.len == 0
            : largeWidth > 0 && largeWidth <= 8 && kind == COUNTS && largeCounts.len % largeWidth == 0
                && ranks.len == 8 * PageChecks.ceil(keys, RANK_BLOCK);
        ensure((kind == NONE) == (width == 0) && width <= 8 && numbers.len == keys * width && hasSoundLargeCounts,
            "a table's values do not match its descriptor");
    }

    /** The value in a slot, or null for {@link Table#ABSENT}. */
    Value at(long slot) {
        if (kind == NONE) {
            throw new DigestmapException(Reason.NO_VALUES, "the index stores no values");
        } else if (slot == Table.ABSENT) {
            return null;
        }
        check(numbers, slot * width, width);
        return kind == LABELS ? new Value(0, labels.get(number(slot))) : new Value(count(slot), null);
    }

    /** Fails unless the value in a slot can be read, given that every label can. */
    void verify(long slot) {
        if (kind == COUNTS) {
            count(slot);
        } else if (kind == LABELS) {
            labels.require(number(slot));
        }
    }

    private long number(long slot) {
        return file.unsigned(numbers.start + slot * width, width);
    }

    private long count(long slot) {
        long standIn = -1L >>> 64 - 8 * width;
        if (largeWidth == 0 || number(slot) != standIn) {
            return number(slot);
        }
        long first = slot - slot % RANK_BLOCK;
        check(numbers, first * width, (slot - first) * width);
        check(ranks, slot / RANK_BLOCK * 8, 8);
        long before = file.i64(ranks.start + slot / RANK_BLOCK * 8);
        long rank = before;
        for (long other = first; other < slot; other++) {
            rank += number(other) == standIn ? 1 : 0;
        }
        ensure(before >= 0 && rank >= 0 && rank < largeCounts.len / largeWidth, "a count is unreadable");
        check(largeCounts, rank * largeWidth, largeWidth);
        return file.unsigned(largeCounts.start + rank * largeWidth, largeWidth);
    }

    private void check(Section section, long from, long len) {
        if (pages.isPending(0)) {
            pages.check(section, from, len);
        }
    }
}
