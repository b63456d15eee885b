package digestmap;

import static digestmap.DigestmapException.ensure;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * Checks the pages of one table, or of the labels, each the first time that an answer rests on it. A
 * file without page checksums is checked whole instead. Nothing here takes a lock or allocates.
 */
final class PageChecks {
    private static final int PAGE = 4096;
    private static final long STRIPE = 1 << 20;

    private final Directory directory;
    private final Section sums;
    private final Section[] covered;
    private final long stripes;
    /** By section: where its checksums start within a stripe. The last element is a stripe's size. */
    private final long[] firstCell;
    /** By kind of section: what turns the number of one of its pages into that of a bit of {@code passed}. */
    private final long[] shifts = new long[Section.LARGE_COUNTS + 1];
    private final long pages;
    private final AtomicLongArray passed;
    private final AtomicLong passedCount = new AtomicLong();
    private final AtomicLong checkedAhead = new AtomicLong();
    private final boolean staysInMemory;
    /** A thread that does not see this yet only checks again. */
    private boolean isDone;

    /** For the sections of these kinds, in the order that they have in a stripe. */
    PageChecks(Directory directory, long table, boolean staysInMemory, int... kinds) {
        this.directory = directory;
        this.staysInMemory = staysInMemory;
        sums = directory.find(Section.PAGE_CHECKSUMS, table);
        covered = new Section[kinds.length];
        long bytes = 0;
        long count = 0;
        for (int i = 0; i < kinds.length; i++) {
            covered[i] = directory.find(kinds[i], table);
            shifts[kinds[i]] = count - covered[i].start / PAGE;
            bytes += covered[i].len;
            count += pagesOf(covered[i]);
        }
        pages = sums.len == 0 ? 0 : count;
        stripes = ceil(bytes, STRIPE);
        firstCell = new long[kinds.length + 1];
        for (int i = 0; i < kinds.length; i++) {
            firstCell[i + 1] = firstCell[i] + (covered[i].len == 0 ? 0 : ceil(ceil(covered[i].len, stripes), PAGE) + 1);
        }
        ensure(sums.len == 0 || sums.len == 4 * stripes * firstCell[kinds.length], "its page checksums are misshapen");
        passed = new AtomicLongArray((int) ceil(pages, 64));
    }

    /** Whether these many lookups, which are about to be answered, have to call {@link #check}. */
    boolean isPending(int lookups) {
        return !isDone && prepare(lookups);
    }

    private boolean prepare(int lookups) {
        if (sums.len == 0 && !directory.isVerified()) {
            directory.verify();
        }
        long count = passedCount.get();
        if (directory.isVerified() || count == pages) {
            isDone = true;
            return false;
        }
        // Once lookups have needed an eighth of the pages, each checks one more. Soon none is left.
        if (staysInMemory && count >= pages / 8 && checkedAhead.get() < pages) {
            long first = checkedAhead.getAndAdd(lookups);
            for (Section section : covered) {
                long start = section.start / PAGE + shifts[section.kind];
                for (long bit = Math.max(first, start); bit < Math.min(first + lookups, start + pagesOf(section)); bit++) {
                    // A damaged page stays unchecked, so the lookup that needs it gets the error.
                    passes(section, bit - shifts[section.kind]);
                }
            }
        }
        return true;
    }

    /** Checks the pages that have {@code len} bytes from byte {@code from} of a section, as far as it has them. */
    void check(Section section, long from, long len) {
        if (from >= 0 && from < section.len && len > 0) {
            long last = section.start + from + Math.min(len, section.len - from) - 1;
            for (long page = (section.start + from) / PAGE; page <= last / PAGE; page++) {
                ensure(passes(section, page), "bad checksum in a page");
            }
        }
    }

    private boolean passes(Section section, long page) {
        long bit = page + shifts[section.kind];
        return (passed.getOpaque((int) (bit >>> 6)) >>> bit & 1) != 0 || passesNow(section, page, bit);
    }

    private boolean passesNow(Section section, long page, long bit) {
        long from = Math.max(section.start, page * PAGE);
        long found = Xxh3.checksum(directory.file, from, Math.min(section.end(), (page + 1) * PAGE) - from) ^ page;
        if ((int) found != (int) directory.file.u32(sums.start + 4 * cell(section, from - section.start))) {
            return false;
        }
        int word = (int) (bit >>> 6);
        for (long old = passed.get(word); (old >>> bit & 1) == 0; old = passed.get(word)) {
            if (passed.compareAndSet(word, old, old | 1L << bit)) {
                passedCount.incrementAndGet();
            }
        }
        return true;
    }

    /** The position, among all checksums, of the one that covers byte {@code within} of a section. */
    private long cell(Section section, long within) {
        // The exact product can pass 64 bits, so the stripe is estimated and then corrected.
        long stripe = (long) ((double) within * stripes / section.len) + 1;
        while (startOf(section, stripe) > within) {
            stripe--;
        }
        int place = 0;
        while (covered[place] != section) {
            place++;
        }
        long pagesBefore = (section.start + within) / PAGE - (section.start + startOf(section, stripe)) / PAGE;
        return stripe * firstCell[covered.length] + firstCell[place] + pagesBefore;
    }

    /** The first byte of a section that a stripe is for. */
    private long startOf(Section section, long stripe) {
        return stripe * (section.len / stripes) + ceil(stripe * (section.len % stripes), stripes);
    }

    private static long pagesOf(Section section) {
        return section.len == 0 ? 0 : ceil(section.end(), PAGE) - section.start / PAGE;
    }

    static long ceil(long dividend, long divisor) {
        return (dividend + divisor - 1) / divisor;
    }
}
