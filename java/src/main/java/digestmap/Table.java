package digestmap;

import static digestmap.DigestmapException.ensure;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/**
 * The keys of one algorithm, and the steps of "A lookup" in docs/format.md. No bytes make a step read
 * outside the file, and an answer is given only once the pages that it rests on have been checked.
 */
final class Table {
    /** In place of a slot. */
    static final long ABSENT = -1;

    private static final int PART = 32;
    static final int BUMPED = 255;
    static final long SCRAMBLE = 0x9E3779B97F4A7C15L;
    private static final long[] MULTIPLIERS = {Xxh3.P1, Xxh3.P2, Xxh3.P3, Xxh3.P4};
    /** The most that the builder makes. */
    private static final int MOST_PARTS_ON_HEAP = 1 << 20;

    final String name;
    final int digestLen;
    final long keys;
    final Values values;
    final Bytes file;
    final int recordLen;
    final boolean isOrdered;
    private final Section parts;
    final Section pilots;
    private final Section overflow;
    final Section records;
    private final Section filter;
    private final Section fences;
    private final long partCount;
    /** What a hash is multiplied by before its pilot places it. */
    final long factor;
    final PageChecks pages;
    private volatile long[] partsOnHeap;

    Table(Directory directory, Section descriptor, Labels labels, boolean staysInMemory) {
        file = directory.file;
        ensure(descriptor.len == 32, "a descriptor is misshapen");
        long at = descriptor.checked(file).start;
        name = new String(file.copy(at, 16), StandardCharsets.ISO_8859_1).replaceAll("\0+\\z", "");
        ensure(Keys.isAlgorithm(name, descriptor.table), "a table names no valid algorithm");
        digestLen = (int) descriptor.table;
        keys = file.i64(at + 16);
        recordLen = (int) file.u32(at + 24);
        parts = directory.find(Section.PARTS, digestLen);
        pilots = directory.find(Section.PILOTS, digestLen);
        overflow = directory.find(Section.OVERFLOW, digestLen);
        records = directory.find(Section.RECORDS, digestLen);
        filter = directory.find(Section.FILTER, digestLen);
        fences = directory.find(Section.FENCES, digestLen);
        Section order = directory.find(Section.ORDER, digestLen);
        isOrdered = order != Section.ABSENT;
        ensure(!isOrdered || order.len == 8, "a table's order is misshapen");
        partCount = parts.len / PART;
        factor = isOrdered ? pilots.len : 1;
        ensure((recordLen == digestLen || recordLen == 16) && records.len % recordLen == 0 && records.len / recordLen == keys
            && partCount > 0 && parts.len % PART == 0 && pilots.len > 0 && filter.len % 8 == 0
            && (fences.len == 0 || isOrdered && Long.bitCount(partCount) == 1 && fences.len == 4 * partCount),
            "a table's sections do not match its descriptor");
        pages = new PageChecks(directory, digestLen, staysInMemory, Section.PARTS, Section.PILOTS, Section.OVERFLOW,
            Section.RECORDS, Section.FILTER, Section.VALUES, Section.FENCES, Section.LARGE_RANKS, Section.LARGE_COUNTS);
        values = new Values(directory, descriptor, isOrdered ? file.i64(order.checked(file).start) : 0, pages, labels);
    }

    /** The slot of the digest that starts at {@code at}, or {@link #ABSENT}. */
    long slot(byte[] digest, int at) {
        long hash = hash(digest, at);
        long slot = find(digest, at, hash);
        if (pages.isPending(1)) {
            check(digest, at, hash, slot);
        }
        return slot;
    }

    private long find(byte[] digest, int at, long hash) {
        if (keys == 0 || !passesFilter(hash)) {
            return ABSENT;
        }
        long slot = candidate(digest, at, hash, pilot(hash));
        return slot | differs(digest, at, slot);
    }

    /** The start and the span of each part, which a batch reads faster from the heap. Null if there are very many. */
    long[] partsOnHeap() {
        long[] copy = partsOnHeap;
        if (copy == null && partCount <= MOST_PARTS_ON_HEAP) {
            copy = new long[2 * (int) partCount];
            for (int i = 0; i < partCount; i++) {
                copy[2 * i] = file.i64(parts.start + PART * i);
                copy[2 * i + 1] = file.u32(parts.start + PART * i + 8);
            }
            partsOnHeap = copy;
        }
        return copy;
    }

    long hash(byte[] key, int at) {
        if (!isOrdered) {
            return mixed(key, at);
        }
        long prefix = Long.reverseBytes(Bytes.i64(key, at));
        return fences.len == 0 ? prefix : fenced(prefix >>> 32, mixed(key, at));
    }

    private long mixed(byte[] key, int at) {
        long state = Xxh3.fold(Bytes.i64(key, at), SCRAMBLE);
        if (recordLen > 16) {
            for (int i = 8; i < recordLen - 8; i += 8) {
                state = Xxh3.fold(state ^ Bytes.i64(key, at + i), SCRAMBLE);
            }
        }
        return Xxh3.fold(state ^ Bytes.i64(key, at + recordLen - 8), SCRAMBLE) * SCRAMBLE;
    }

    private long fenced(long start, long mixed) {
        long part = 0;
        for (long step = partCount / 2; step > 0; step /= 2) {
            part += file.u32(fences.start + 4 * (part + step)) <= start ? step : 0;
        }
        int bits = Long.numberOfTrailingZeros(partCount);
        // Java shifts by 0 where 64 is asked for, and then the part is 0.
        return part << 64 - bits | mixed >>> bits;
    }

    private boolean passesFilter(long hash) {
        if (filter.len == 0) {
            return true;
        }
        long bits = 1L << (hash & 15) | 1L << 16 + (hash >>> 4 & 15)
            | 1L << 32 + (hash >>> 8 & 15) | 1L << 48 + (hash >>> 12 & 15);
        return (bits & ~file.i64(filter.start + 8 * scale(hash, filter.len / 8))) == 0;
    }

    private int pilot(long hash) {
        return file.u8(pilots.start + scale(hash, pilots.len));
    }

    /** Where in the file the part of this hash is. */
    private long part(long hash) {
        return parts.start + PART * scale(hash, partCount);
    }

    /** The only slot that can hold the key. */
    long candidate(byte[] key, int at, long hash, int pilot) {
        long part = part(hash);
        long position = pilot == BUMPED ? bumped(key, at, part) : position(hash * factor, pilot, file.u32(part + 8));
        return slotOrFirst(keys, file.i64(part) + position);
    }

    static long position(long product, int pilot, long span) {
        return scale(product * MULTIPLIERS[pilot >>> 6 & 3], span) + (pilot & 63);
    }

    /** An absent key may point beyond the table. Slot 0 then serves, as the key differs from every record. */
    static long slotOrFirst(long keys, long slot) {
        return slot & (slot - keys & ~slot) >> 63;
    }

    /** The position of a key that no pilot could place. If its table is not all there, any position will do. */
    private long bumped(byte[] key, int at, long part) {
        long cells = file.u32(part + 12);
        long table = file.i64(part + 16);
        if (table < 0 || table > overflow.len - overflowLen(part) || cells == 0) {
            return 0;
        }
        table += overflow.start;
        long hash = Xxh3.seeded(key, at, recordLen, file.i64(part + 24));
        long pilotCount = PageChecks.ceil(cells, 4);
        long pilot = file.unsigned(table + 2 * scale(hash, pilotCount), 2);
        long cell = scale((hash ^ pilot * MULTIPLIERS[0]) * MULTIPLIERS[1], cells);
        return file.unsigned(table + 2 * pilotCount + cellLen(part) * cell, cellLen(part));
    }

    private int cellLen(long part) {
        return file.u32(part + 8) + 64 <= 65536 ? 2 : 4;
    }

    private long overflowLen(long part) {
        long cells = file.u32(part + 12);
        return 2 * PageChecks.ceil(cells, 4) + cellLen(part) * cells;
    }

    /** 0 if the record in the slot is the key, and else all ones. A branch on that would often be guessed wrong. */
    private long differs(byte[] key, int at, long slot) {
        long record = records.start + slot * recordLen;
        ByteBuffer piece = file.piece(record);
        int offset = file.within(record);
        long difference = piece.getLong(offset) ^ Bytes.i64(key, at);
        if (recordLen > 16) {
            for (int i = 8; i < recordLen - 8; i += 8) {
                difference |= piece.getLong(offset + i) ^ Bytes.i64(key, at + i);
            }
        }
        difference |= piece.getLong(offset + recordLen - 8) ^ Bytes.i64(key, at + recordLen - 8);
        return (difference | -difference) >> 63;
    }

    /** A hit rests on its record alone. A miss rests on every step that led away from one. */
    void check(byte[] key, int at, long hash, long slot) {
        if (slot == ABSENT) {
            pages.check(fences, 4 * scale(hash, partCount), 8);
            if (!passesFilter(hash)) {
                pages.check(filter, 8 * scale(hash, filter.len / 8), 8);
                return;
            }
            long part = part(hash);
            pages.check(parts, part - parts.start, PART);
            pages.check(pilots, scale(hash, pilots.len), 1);
            if (pilot(hash) == BUMPED) {
                pages.check(overflow, file.i64(part + 16), overflowLen(part));
            }
            slot = candidate(key, at, hash, pilot(hash));
        }
        pages.check(records, slot * recordLen, recordLen);
    }

    /** Checks that every record is found in its own slot, and has a readable value. */
    void verify() {
        for (long part = 0; isOrdered && part < partCount; part++) {
            ensure(firstSlot(part) >= 0 && firstSlot(part) <= firstSlot(part + 1), "its parts are out of order");
            long fence = fences.start + 4 * part;
            ensure(fences.len == 0 || part == 0 || file.u32(fence - 4) <= file.u32(fence), "its fences are out of order");
        }
        for (long first = 0; first < keys; first += Batch.BLOCK) {
            int count = (int) Math.min(Batch.BLOCK, keys - first);
            byte[] block = file.copy(records.start + first * recordLen, count * recordLen);
            for (int i = 0; i < count; i++) {
                long slot = first + i;
                long hash = hash(block, i * recordLen);
                long part = scale(hash, partCount);
                ensure(find(block, i * recordLen, hash) == slot
                    && (!isOrdered || firstSlot(part) <= slot && slot < firstSlot(part + 1)), "a record is not in its slot");
                values.verify(slot);
            }
        }
    }

    private long firstSlot(long part) {
        return part == partCount ? keys : file.i64(parts.start + PART * part);
    }

    /** Maps an unsigned hash to the numbers below {@code len}, keeping order. */
    static long scale(long hash, long len) {
        return Math.multiplyHigh(hash, len) + (hash >> 63 & len);
    }
}
