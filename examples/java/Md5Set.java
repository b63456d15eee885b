import com.sun.jna.Native;
import com.sun.jna.Pointer;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Takes the place of a {@code HashSet<ByteBuffer>} of MD5 digests, with the digests off the heap.
 * Any number of threads may look up at once, but none during {@link #close}.
 */
public final class Md5Set implements AutoCloseable {
    /** The part of digestmap.h that we use. A {@code long} is a {@code size_t} on 64-bit systems. */
    private static final class C {
        static final int FOUND = 1;
        static final int MAP_RESIDENT = 1;

        static {
            Native.register(C.class, "digestmap_capi");
        }

        static native int digestmap_open(String path, int how, PointerByReference index);
        static native void digestmap_close(Pointer index);
        static native int digestmap_count(Pointer index, String algorithm, LongByReference count);
        static native int digestmap_contains(Pointer index, byte[] digest, long len);
        static native int digestmap_contains_batch(Pointer index, byte[] digests, long len, long count, byte[] found);
        static native String digestmap_strerror(int result);
    }

    private static final int LEN = 16;

    private final long size;
    private Pointer index;

    /** Maps an index, which must have an MD5 table. */
    public Md5Set(Path path) throws IOException {
        PointerByReference opened = new PointerByReference();
        LongByReference count = new LongByReference();
        int result = C.digestmap_open(path.toString(), C.MAP_RESIDENT, opened);
        index = opened.getValue();
        if (result >= 0) {
            result = C.digestmap_count(index, "md5", count);
        }
        if (result < 0) {
            close();
            throw new IOException(path + ": " + C.digestmap_strerror(result));
        }
        size = count.getValue();
    }

    public long size() {
        return size;
    }

    /** Compares by content, so the array needs no wrapper. */
    public boolean contains(byte[] md5) {
        if (md5.length != LEN) {
            throw new IllegalArgumentException("an MD5 digest has 16 bytes");
        }
        return check(C.digestmap_contains(index, md5, LEN)) == C.FOUND;
    }

    /** For digests packed end to end, returns 1 or 0 for each. One call pays for JNA only once. */
    public byte[] containsEach(byte[] md5s) {
        if (md5s.length % LEN != 0) {
            throw new IllegalArgumentException("each MD5 digest has 16 bytes");
        }
        byte[] found = new byte[md5s.length / LEN];
        check(C.digestmap_contains_batch(index, md5s, LEN, found.length, found));
        return found;
    }

    @Override
    public void close() {
        C.digestmap_close(index);
        index = null;
    }

    private static int check(int result) {
        if (result < 0) {
            throw new IllegalStateException(C.digestmap_strerror(result));
        }
        return result;
    }
}
