package digestmap;

import java.util.Arrays;

/**
 * Finds the slots of many digests, a block at a time. Java cannot prefetch, so each step of {@link Table#slot}
 * has a short loop of its own. In those that miss the cache, the processor then overlaps many reads.
 */
final class Batch {
    /** The digests that take each step together. */
    static final int BLOCK = 512;

    /** The answers for the latest block. */
    final long[] slots;
    private final Table table;
    private final byte[] digests;
    private final long[] hashes;
    /** What has just been read from the file. */
    private final long[] loaded;
    private final long[] differences;
    private int start;
    private int count;

    Batch(Table table, byte[] digests) {
        this.table = table;
        this.digests = digests;
        int size = Math.min(digests.length / table.digestLen, BLOCK);
        slots = new long[size];
        hashes = new long[size];
        loaded = new long[size];
        differences = new long[size];
    }

    /** Fills {@link #slots} for the block that starts with digest number {@code first}, and returns its length. */
    int find(int first) {
        start = first * table.digestLen;
        count = Math.min(BLOCK, digests.length / table.digestLen - first);
        long[] parts = table.partsOnHeap();
        if (parts == null || table.keys == 0) {
            for (int i = 0; i < count; i++) {
                slots[i] = table.slot(digests, start + i * table.digestLen);
            }
            return count;
        }
        hash();
        locatePilots(hashes, loaded, table.pilots.len);
        table.file.gather(table.pilots.start, 1, loaded, loaded, count);
        place(hashes, loaded, slots, parts, table.factor, table.keys);
        placeBumped(loaded);
        compare();
        if (table.pages.isPending(count)) {
            for (int i = 0; i < count; i++) {
                table.check(digests, start + i * table.digestLen, hashes[i], slots[i]);
            }
        }
        return count;
    }

    private void hash() {
        if (table.isOrdered) {
            for (int i = 0; i < count; i++) {
                hashes[i] = table.hash(digests, start + i * table.digestLen);
            }
            return;
        }
        Arrays.fill(hashes, 0);
        for (int at = 0; at < table.recordLen; at += 8) {
            long factor = at + 8 < table.recordLen ? 1 : Table.SCRAMBLE;
            fold(hashes, digests, start + Math.min(at, table.recordLen - 8), table.digestLen, count, factor);
        }
    }

    private static void fold(long[] states, byte[] digests, int at, int step, int count, long factor) {
        for (int i = 0; i < count; i++, at += step) {
            states[i] = Xxh3.fold(states[i] ^ Bytes.i64(digests, at), Table.SCRAMBLE) * factor;
        }
    }

    private void locatePilots(long[] hashes, long[] offsets, long len) {
        for (int i = 0, end = count; i < end; i++) {
            offsets[i] = Table.scale(hashes[i], len);
        }
    }

    private void place(long[] hashes, long[] pilots, long[] slots, long[] parts, long factor, long keys) {
        long partCount = parts.length / 2;
        for (int i = 0, end = count; i < end; i++) {
            int part = 2 * (int) Table.scale(hashes[i], partCount);
            long position = Table.position(hashes[i] * factor, (int) pilots[i] & 0xff, parts[part + 1]);
            slots[i] = Table.slotOrFirst(keys, parts[part] + position);
        }
    }

    private void placeBumped(long[] pilots) {
        for (int i = 0, end = count; i < end; i++) {
            if ((byte) pilots[i] == (byte) Table.BUMPED) {
                slots[i] = table.candidate(digests, start + i * table.digestLen, hashes[i], Table.BUMPED);
            }
        }
    }

    private void compare() {
        Arrays.fill(differences, 0);
        for (int at = 0; at < table.recordLen; at += 8) {
            int word = Math.min(at, table.recordLen - 8);
            table.file.gather(table.records.start + word, table.recordLen, slots, loaded, count);
            differ(differences, loaded, digests, start + word, table.digestLen, count);
        }
        for (int i = 0, end = count; i < end; i++) {
            slots[i] |= (differences[i] | -differences[i]) >> 63;
        }
    }

    private static void differ(long[] differences, long[] held, byte[] digests, int at, int step, int count) {
        for (int i = 0; i < count; i++, at += step) {
            differences[i] |= held[i] ^ Bytes.i64(digests, at);
        }
    }
}
