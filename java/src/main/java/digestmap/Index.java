package digestmap;

import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import com.sun.jna.ptr.PointerByReference;
import digestmap.DigestmapException.Reason;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessMode;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.concurrent.locks.StampedLock;
import java.util.function.Function;

/**
 * An open index, off the heap. A digest's length chooses its table. Every answer is checked against
 * damage, and what cannot be answered throws {@link DigestmapException}.
 *
 * <p>Any number of threads may use it, and any may close it. The file must not be overwritten in
 * place while it is mapped; a rebuild is safe.
 */
public final class Index implements AutoCloseable {
    /** How the file is held. */
    public enum Access {
        /** Mapped, for few lookups or a file larger than memory. */
        RANDOM,
        /** Mapped, for many lookups in a file that fits in memory. */
        RESIDENT,
        /** Copied into memory, after which the file may change freely. */
        READ,
    }

    private final StampedLock lock = new StampedLock();
    private Pointer handle;

    private Index(Pointer handle) {
        this.handle = handle;
    }

    /** Maps an index for many lookups. That takes the same time at any size. */
    public static Index open(Path path) throws IOException {
        return open(path, Access.RESIDENT);
    }

    /** Opens an index. */
    public static Index open(Path path, Access access) throws IOException {
        // For Java's own exceptions, such as NoSuchFileException.
        path.getFileSystem().provider().checkAccess(path, AccessMode.READ);
        String encoding = Platform.isWindows() ? "UTF-8" : System.getProperty("sun.jnu.encoding", "UTF-8");
        PointerByReference opened = new PointerByReference();
        byte[] name = (path.toFile() + "\0").getBytes(Charset.forName(encoding));
        int result = C.digestmap_open(name, access.ordinal(), opened);
        if (result < 0) {
            throw new IOException(path + ": " + C.digestmap_strerror(result));
        }
        return new Index(opened.getValue());
    }

    /** The number of keys in all tables. */
    public long size() {
        long[] count = new long[1];
        use(index -> check(C.digestmap_count_all(index, count)));
        return count[0];
    }

    /** The number of keys of an algorithm, such as "SHA-256". Call it to be sure that 16 bytes mean MD5, not NTLM. */
    public long size(String algorithm) {
        long[] count = new long[1];
        use(index -> check(C.digestmap_count(index, algorithm, count)));
        return count[0];
    }

    /** Whether the digest is in the index. */
    public boolean contains(byte[] digest) {
        return use(index -> check(C.digestmap_checked_contains(index, digest, digest.length)) == C.FOUND);
    }

    /** Whether the digest written in hex, in either case, is in the index. */
    public boolean contains(String hex) {
        return contains(decode(hex));
    }

    /** Whether the key is in an index of text keys. */
    public boolean containsText(String key) {
        byte[] text = encode(key);
        return use(index -> check(C.digestmap_checked_contains_text(index, text, text.length)) == C.FOUND);
    }

    /** The digest's value, or nothing if it is not in the index. */
    public Optional<Value> get(byte[] digest) {
        long[] value = new long[C.VALUE];
        return use(index -> read(C.digestmap_checked_get(index, digest, digest.length, value), value));
    }

    /** The value of the digest written in hex. */
    public Optional<Value> get(String hex) {
        return get(decode(hex));
    }

    /** The key's value in an index of text keys. */
    public Optional<Value> getText(String key) {
        byte[] text = encode(key);
        long[] value = new long[C.VALUE];
        return use(index -> read(C.digestmap_checked_get_text(index, text, text.length, value), value));
    }

    /** For digests of {@code len} bytes, packed end to end. The fastest way: it crosses JNA only once. */
    public boolean[] containsEach(byte[] digests, int len) {
        byte[] bytes = new byte[count(digests, len)];
        use(index -> check(C.digestmap_checked_contains_batch(index, digests, len, bytes.length, bytes)));
        boolean[] found = new boolean[bytes.length];
        for (int i = 0; i < found.length; i++) {
            found[i] = bytes[i] != 0;
        }
        return found;
    }

    /** As {@link #containsEach}, with each digest's value, or null if it is not in the index. */
    public Value[] getEach(byte[] digests, int len) {
        Value[] values = new Value[count(digests, len)];
        long[] raw = new long[C.VALUE * values.length];
        return use(index -> {
            check(C.digestmap_checked_get_batch(index, digests, len, values.length, raw));
            Arrays.setAll(values, i -> Value.read(raw, C.VALUE * i));
            return values;
        });
    }

    /** Checks every byte. */
    public void verify() {
        use(index -> check(C.digestmap_verify(index)));
    }

    /** Waits for the lookups in hand. Later ones throw {@link IllegalStateException}. */
    @Override
    public void close() {
        long stamp = lock.writeLock();
        try {
            C.digestmap_close(handle);
            handle = null;
        } finally {
            lock.unlockWrite(stamp);
        }
    }

    private <T> T use(Function<Pointer, T> job) {
        long stamp = lock.readLock();
        try {
            if (handle == null) {
                throw new IllegalStateException("the index is closed");
            }
            return job.apply(handle);
        } finally {
            lock.unlockRead(stamp);
        }
    }

    private static Optional<Value> read(int result, long[] value) {
        return check(result) == C.FOUND ? Optional.of(Value.read(value, 0)) : Optional.empty();
    }

    private static int check(int result) {
        if (result >= 0) {
            return result;
        } else if (result == C.ERR_ARGUMENT) {
            throw new IllegalArgumentException(C.digestmap_strerror(result));
        }
        Reason reason = result == C.ERR_NO_TABLE ? Reason.NO_TABLE : result == C.ERR_NO_VALUES ? Reason.NO_VALUES : Reason.DAMAGED;
        throw new DigestmapException(reason, C.digestmap_strerror(result));
    }

    private static int count(byte[] digests, int len) {
        if (len < 16 || digests.length % len != 0) {
            throw new IllegalArgumentException(digests.length + " bytes are no whole number of digests of " + len);
        }
        return digests.length / len;
    }

    /** {@code getBytes} alone would write a lone surrogate as "?", and so ask about another key. */
    private static byte[] encode(String key) {
        if (key.codePoints().anyMatch(point -> Character.getType(point) == Character.SURROGATE)) {
            throw new IllegalArgumentException("the key has a lone surrogate, so it has no UTF-8 form");
        }
        return key.getBytes(StandardCharsets.UTF_8);
    }

    private static byte[] decode(String hex) {
        if (hex.length() % 2 != 0 || hex.length() < 32 || !hex.chars().allMatch(c -> c < 128 && Character.digit(c, 16) >= 0)) {
            throw new IllegalArgumentException("not a digest: expected an even number of hex digits, 32 or more");
        }
        byte[] digest = new byte[hex.length() / 2];
        for (int i = 0; i < digest.length; i++) {
            digest[i] = (byte) Integer.parseInt(hex, 2 * i, 2 * i + 2, 16);
        }
        return digest;
    }
}
