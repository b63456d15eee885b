package digestmap;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Little-endian reads from any number of bytes. A buffer holds at most 2 GiB, so a large file is in
 * pieces. Each piece runs on into the next, so that a short read never needs two.
 */
final class Bytes {
    /** The most bytes that can be read from one piece, wherever they start. */
    static final int OVERLAP = 4096;

    private static final VarHandle ARRAY = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    final long length;
    final ByteBuffer[] pieces;
    private final int shift;
    /** The only piece, or null if there are several. */
    private final ByteBuffer whole;

    /** Piece {@code i} starts at byte {@code i << shift}. */
    Bytes(ByteBuffer[] pieces, int shift, long length) {
        this.pieces = pieces;
        this.shift = shift;
        this.length = length;
        for (ByteBuffer piece : pieces) {
            piece.order(ByteOrder.LITTLE_ENDIAN);
        }
        whole = pieces.length == 1 ? pieces[0] : null;
    }

    static Bytes of(byte[] bytes) {
        return new Bytes(new ByteBuffer[] {ByteBuffer.wrap(bytes)}, 31, bytes.length);
    }

    static long i64(byte[] bytes, int at) {
        return (long) ARRAY.get(bytes, at);
    }

    /** The piece that has byte {@code at}. */
    ByteBuffer piece(long at) {
        return whole != null ? whole : pieces[(int) (at >>> shift)];
    }

    /** Where byte {@code at} is in its piece. */
    int within(long at) {
        return whole != null ? (int) at : (int) at & ((1 << shift) - 1);
    }

    long i64(long at) {
        return piece(at).getLong(within(at));
    }

    long u32(long at) {
        return piece(at).getInt(within(at)) & 0xffffffffL;
    }

    int u8(long at) {
        return piece(at).get(within(at)) & 0xff;
    }

    /** Reads 8 bytes of each item with these numbers. The less else the loop does, the more reads the processor overlaps. */
    void gather(long start, int itemLen, long[] numbers, long[] words, int count) {
        ByteBuffer only = whole;
        if (only == null) {
            for (int i = 0; i < count; i++) {
                words[i] = i64(start + numbers[i] * itemLen);
            }
            return;
        }
        for (int i = 0; i < count; i++) {
            words[i] = only.getLong((int) start + (int) numbers[i] * itemLen);
        }
    }

    /** An integer of 1 to 8 bytes. The directory ends the file, so 8 can be read from anywhere in a section. */
    long unsigned(long at, int width) {
        return i64(at) & -1L >>> (64 - 8 * width);
    }

    byte[] copy(long at, int len) {
        byte[] bytes = new byte[len];
        for (int done = 0, count; done < len; done += count) {
            ByteBuffer rest = piece(at + done).duplicate().position(within(at + done));
            count = Math.min(len - done, rest.remaining());
            rest.get(bytes, done, count);
        }
        return bytes;
    }
}
