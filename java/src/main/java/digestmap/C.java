package digestmap;

import com.sun.jna.Native;
import com.sun.jna.Pointer;
import com.sun.jna.ptr.PointerByReference;

/** The part of digestmap.h that is used. A {@code long} stands for a {@code size_t}. */
final class C {
    static final int FOUND = 1;
    static final int ERR_ARGUMENT = -1;
    static final int ERR_NO_TABLE = -8;
    static final int ERR_NO_VALUES = -9;
    /** The longs in a {@code digestmap_value}: kind, count, label and its length. */
    static final int VALUE = 4;

    static {
        if (Native.SIZE_T_SIZE != Long.BYTES) {
            throw new UnsatisfiedLinkError("digestmap needs a 64-bit Java");
        }
        Native.register(C.class, "digestmap_capi");
    }

    private C() {}

    static native int digestmap_open(byte[] path, int how, PointerByReference index);
    static native void digestmap_close(Pointer index);
    static native int digestmap_verify(Pointer index);
    static native int digestmap_count(Pointer index, String algorithm, long[] count);
    static native int digestmap_count_all(Pointer index, long[] count);
    static native int digestmap_checked_contains(Pointer index, byte[] digest, long len);
    static native int digestmap_checked_get(Pointer index, byte[] digest, long len, long[] value);
    static native int digestmap_checked_contains_text(Pointer index, byte[] key, long len);
    static native int digestmap_checked_get_text(Pointer index, byte[] key, long len, long[] value);
    static native int digestmap_checked_contains_batch(Pointer index, byte[] digests, long len, long count, byte[] found);
    static native int digestmap_checked_get_batch(Pointer index, byte[] digests, long len, long count, long[] values);
    static native String digestmap_strerror(int result);
}
