package digestmap;

import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;

/** Brings a file's bytes into memory that is outside the heap. */
final class Mapping {
    /** A file of over 2 GiB has a piece for each gibibyte. Tests use smaller pieces. */
    static final int SHIFT = 30;

    private Mapping() {}

    /** Looks before it opens, because opening a FIFO would block. */
    static void requireFile(Path path) throws IOException {
        if (!Files.readAttributes(path, BasicFileAttributes.class).isRegularFile()) {
            throw new IOException(path + ": an index must be a regular file");
        }
    }

    static Bytes open(Path path, Index.Access access, int shift) throws IOException {
        requireFile(path);
        // A channel refuses to work for a thread that has been interrupted.
        boolean wasInterrupted = Thread.interrupted();
        try (FileChannel file = FileChannel.open(path)) {
            if (access == Index.Access.READ) {
                return copy(file, shift);
            }
            try {
                return map(file, shift);
            } catch (IOException refused) {
                throw new IOException(path + ": cannot be mapped; open it with Access.READ, or copy it to a local disk", refused);
            }
        } finally {
            if (wasInterrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private static Bytes map(FileChannel file, int shift) throws IOException {
        return inPieces(file.size(), shift, (start, len) -> file.map(MapMode.READ_ONLY, start, len));
    }

    /** Direct buffers count against -Xmx, and a mapped temporary file does not. They serve only where none can be written. */
    private static Bytes copy(FileChannel file, int shift) throws IOException {
        long length = file.size();
        try (FileChannel copy = FileChannel.open(Files.createTempFile("digestmap", null), READ, WRITE, DELETE_ON_CLOSE)) {
            for (long done = 0; done < length; ) {
                done += progress(file.transferTo(done, length - done, copy));
            }
            return map(copy, shift);
        } catch (IOException noCopy) {
            try {
                return inPieces(length, shift, (start, len) -> read(file, start, len));
            } catch (OutOfMemoryError noRoom) {
                throw new IOException("a copy of the index fits neither in java.io.tmpdir nor in direct memory", noCopy);
            }
        }
    }

    private static ByteBuffer read(FileChannel file, long start, int len) throws IOException {
        ByteBuffer piece = ByteBuffer.allocateDirect(len);
        while (piece.hasRemaining()) {
            progress(file.read(piece, start + piece.position()));
        }
        return piece.flip();
    }

    private static long progress(long count) throws EOFException {
        if (count <= 0) {
            throw new EOFException("the index shrank while it was being copied");
        }
        return count;
    }

    private interface Source {
        ByteBuffer piece(long start, int len) throws IOException;
    }

    private static Bytes inPieces(long length, int shift, Source source) throws IOException {
        if (length < 2L << shift) {
            return new Bytes(new ByteBuffer[] {source.piece(0, (int) length)}, shift, length);
        }
        ByteBuffer[] pieces = new ByteBuffer[(int) (length >>> shift) + 1];
        for (int i = 0; i < pieces.length; i++) {
            long start = (long) i << shift;
            pieces[i] = source.piece(start, (int) Math.min(length - start, (1 << shift) + Bytes.OVERLAP));
        }
        return new Bytes(pieces, shift, length);
    }
}
