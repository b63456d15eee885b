package digestmap;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/**
 * An open index, off the heap. A digest's length chooses its table. Every answer is checked against
 * damage, and what cannot be answered throws {@link DigestmapException}.
 *
 * <p>Any number of threads may use it, and any may close it. Lookups take no lock. The file must not be
 * overwritten in place while it is mapped; a rebuild is safe.
 */
public final class Index implements AutoCloseable {
    /** How the file is held. */
    public enum Access {
        /** Mapped, for few lookups or a file larger than memory. */
        RANDOM,
        /** Mapped, for many lookups in a file that fits in memory. */
        RESIDENT,
        /** Copied to a nameless temporary file, which is mapped. The original may then change freely. */
        READ,
    }

    /** Null once it is closed. */
    private volatile Contents contents;

    private Index(Contents contents) {
        contents.handles.incrementAndGet();
        this.contents = contents;
    }

    /** Maps an index for many lookups. That takes the same time at any size. */
    public static Index open(Path path) throws IOException {
        return open(path, Access.RESIDENT);
    }

    /** Opens an index. If its header or directory is damaged, the exception's cause is a {@link DigestmapException}. */
    public static Index open(Path path, Access access) throws IOException {
        return open(path, access, Mapping.SHIFT);
    }

    static Index open(Path path, Access access, int shift) throws IOException {
        Bytes file = Mapping.open(path, Objects.requireNonNull(access), shift);
        try {
            return new Index(new Contents(file, access != Access.RANDOM));
        } catch (DigestmapException damage) {
            Unmapping unmapping = new Unmapping(file);
            file = null;
            unmapping.finish();
            throw new IOException(path + ": " + damage.getMessage(), damage);
        }
    }

    /** The number of keys in all tables. */
    public long size() {
        long keys = 0;
        for (Table table : contents().tables) {
            keys += table.keys;
        }
        return keys;
    }

    /** The number of keys of an algorithm, such as "SHA-256". Call it to be sure that 16 bytes mean MD5, not NTLM. */
    public long size(String algorithm) {
        return contents().named(algorithm).keys;
    }

    /** Whether the digest is in the index. This allocates nothing. */
    public boolean contains(byte[] digest) {
        return contents().ofLength(digest.length).slot(digest, 0) != Table.ABSENT;
    }

    /** Whether the digest written in hex, in either case, is in the index. */
    public boolean contains(String hex) {
        return contains(Keys.fromHex(hex));
    }

    /** Whether the key is in an index of text keys. */
    public boolean containsText(String key) {
        byte[] digest = Keys.fromText(key);
        return contents().ofText().slot(digest, 0) != Table.ABSENT;
    }

    /** The digest's value, or nothing if it is not in the index. */
    public Optional<Value> get(byte[] digest) {
        return get(contents().ofLength(digest.length), digest);
    }

    /** The value of the digest written in hex. */
    public Optional<Value> get(String hex) {
        return get(Keys.fromHex(hex));
    }

    /** The key's value in an index of text keys. */
    public Optional<Value> getText(String key) {
        byte[] digest = Keys.fromText(key);
        return get(contents().ofText(), digest);
    }

    /** For digests of {@code len} bytes, packed end to end. The fastest way to ask. */
    public boolean[] containsEach(byte[] digests, int len) {
        boolean[] found = new boolean[count(digests, len)];
        Batch batch = new Batch(contents().ofLength(len), digests);
        for (int first = 0; first < found.length; first += Batch.BLOCK) {
            for (int i = 0, count = batch.find(first); i < count; i++) {
                found[first + i] = batch.slots[i] >>> 63 == 0;
            }
        }
        return found;
    }

    /** As {@link #containsEach}, with each digest's value, or null if it is not in the index. */
    public Value[] getEach(byte[] digests, int len) {
        Value[] values = new Value[count(digests, len)];
        Table table = contents().ofLength(len);
        Batch batch = new Batch(table, digests);
        for (int first = 0; first < values.length; first += Batch.BLOCK) {
            for (int i = 0, count = batch.find(first); i < count; i++) {
                values[first + i] = table.values.at(batch.slots[i]);
            }
        }
        return values;
    }

    /** The notes that were given with {@code --meta}, by name. */
    public Map<String, String> notes() {
        return contents().notes;
    }

    /** Checks every byte. */
    public void verify() {
        contents().verify();
    }

    /**
     * Lookups in hand still finish, and later ones throw {@link IllegalStateException}. The garbage collector unmaps
     * the file. On Windows this runs the collector and waits for that, so that the file can then be deleted.
     */
    @Override
    public void close() {
        Unmapping unmapping = release();
        if (unmapping != null) {
            unmapping.finish();
        }
    }

    /** A method of its own, so that no variable refers to the file while {@code close} waits. */
    private synchronized Unmapping release() {
        Contents held = contents;
        contents = null;
        return held != null && held.handles.decrementAndGet() == 0 ? new Unmapping(held.directory.file) : null;
    }

    /** Another handle to the same file, which is closed on its own. */
    Index share() {
        return new Index(contents());
    }

    byte[] header() {
        return contents().directory.file.copy(0, Directory.HEADER);
    }

    private Contents contents() {
        Contents held = contents;
        if (held == null) {
            throw new IllegalStateException("the index is closed");
        }
        return held;
    }

    private static Optional<Value> get(Table table, byte[] digest) {
        return Optional.ofNullable(table.values.at(table.slot(digest, 0)));
    }

    private static int count(byte[] digests, int len) {
        if (len < 16 || digests.length % len != 0) {
            throw new IllegalArgumentException(digests.length + " bytes are no whole number of digests of " + len);
        }
        return digests.length / len;
    }
}
