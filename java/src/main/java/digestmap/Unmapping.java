package digestmap;

import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Sees to it that a closed file is unmapped. Unmapping under a lookup would crash the JVM, and lookups
 * take no lock, so only the garbage collector can know that it is safe.
 */
final class Unmapping {
    /** Closed mappings keep the disk space of deleted files. Beyond this many bytes, the collector is asked to run. */
    private static final long MOST_CLOSED = 1 << 30;
    /** What a mapping counts for at least, as the system limits their number too. */
    private static final long LEAST = 1 << 18;
    private static final List<Unmapping> CLOSED = new ArrayList<>();

    private final List<Reference<ByteBuffer>> pieces = new ArrayList<>();
    private final long length;

    Unmapping(Bytes file) {
        length = Math.max(file.length, LEAST);
        for (ByteBuffer piece : file.pieces) {
            pieces.add(new WeakReference<>(piece));
        }
    }

    /** The caller no longer refers to the file. Windows would not let it be deleted, so there this waits until it can be. */
    void finish() {
        if (System.getProperty("os.name", "").startsWith("Windows")) {
            while (!isCollected() && collect()) {
                pause();
            }
            // The JVM unmaps on another thread. It is done with one collection before it turns to the next.
            collect();
            return;
        }
        boolean isDue;
        synchronized (CLOSED) {
            CLOSED.removeIf(Unmapping::isCollected);
            isDue = CLOSED.stream().mapToLong(closed -> closed.length).sum() > MOST_CLOSED;
            if (isDue) {
                CLOSED.clear();
            }
            CLOSED.add(this);
        }
        if (isDue) {
            System.gc();
        }
    }

    private boolean isCollected() {
        return pieces.stream().allMatch(piece -> piece.get() == null);
    }

    /** Has the collector run, and waits for what follows. Returns false if the JVM ignores the request. */
    private static boolean collect() {
        ReferenceQueue<Object> queue = new ReferenceQueue<>();
        Reference<Object> witness = new PhantomReference<>(new Object(), queue);
        System.gc();
        boolean hasRun = queue.poll() != null;
        for (int waits = 0; waits < 100 && !hasRun; waits++) {
            pause();
            hasRun = queue.poll() != null;
        }
        Reference.reachabilityFence(witness);
        return hasRun;
    }

    private static void pause() {
        boolean wasInterrupted = Thread.interrupted();
        try {
            Thread.sleep(5);
        } catch (InterruptedException interrupted) {
            wasInterrupted = true;
        }
        if (wasInterrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
