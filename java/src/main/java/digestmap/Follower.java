package digestmap;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;

/**
 * Hands out snapshots of the index at a path, and switches to a new file when it is told to look.
 *
 * <p>Every snapshot has been verified. It never changes, and it stays valid until it is closed. A follower
 * starts no thread: call {@link #refresh()} from a timer, while other threads go on looking up.
 */
public final class Follower implements AutoCloseable {
    private final Path path;
    private final Index.Access access;
    /** Held throughout a refresh, so that a slow one cannot put an older file after a newer. */
    private final Object refreshing = new Object();
    /** Held only while {@code current} is read or replaced. */
    private final Object switching = new Object();
    private Index current;
    /** It has a checksum of every byte, so it tells indexes apart when their times do not. */
    private byte[] header;
    /** What the current index's file was like just before it was opened. */
    private List<Object> file;

    private Follower(Path path, Index.Access access) {
        this.path = path.toAbsolutePath();
        this.access = access;
    }

    /** Maps and verifies the index at the path, for many lookups. */
    public static Follower open(Path path) throws IOException {
        return open(path, Index.Access.RESIDENT);
    }

    /** Opens and verifies the index at the path. */
    public static Follower open(Path path, Index.Access access) throws IOException {
        Follower follower = new Follower(path, access);
        synchronized (follower.refreshing) {
            follower.switchIf(follower.look(), index -> true);
        }
        return follower;
    }

    /** The current index. Close it when the request is done. This never waits for a file to be opened or verified. */
    public Index snapshot() {
        synchronized (switching) {
            if (current == null) {
                throw new IllegalStateException("the follower is closed");
            }
            return current.share();
        }
    }

    /**
     * Switches to the file at the path if that has changed, once it has been verified.
     *
     * @return whether it is another index than the one before
     * @throws IOException if the file is missing or damaged; the current index stays, and the next call tries again
     */
    public boolean refresh() throws IOException {
        return refresh(index -> true);
    }

    /** As {@link #refresh()}, but {@code accept} sees the verified index first. If it returns false, this throws. */
    public boolean refresh(Predicate<Index> accept) throws IOException {
        synchronized (refreshing) {
            snapshot().close();
            List<Object> now = look();
            return !now.equals(file) && switchIf(now, accept);
        }
    }

    /** What can be seen of the file at once. */
    private List<Object> look() throws IOException {
        Mapping.requireFile(path);
        BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
        try (InputStream bytes = new FileInputStream(path.toFile())) {
            ByteBuffer start = ByteBuffer.wrap(bytes.readNBytes(Directory.HEADER));
            return Arrays.asList(start, attributes.size(), attributes.lastModifiedTime(), attributes.fileKey());
        }
    }

    private boolean switchIf(List<Object> now, Predicate<Index> accept) throws IOException {
        try (Index index = Index.open(path, access); Index offered = index.share()) {
            try {
                index.verify();
            } catch (DigestmapException damage) {
                throw new IOException(path + ": " + damage.getMessage(), damage);
            }
            boolean isOther = !Arrays.equals(index.header(), header);
            if (isOther && !accept.test(offered)) {
                throw new IOException(path + ": the new index was refused by the caller's check");
            }
            header = index.header();
            file = now;
            replace(index.share());
            return isOther;
        }
    }

    private void replace(Index next) {
        Index old;
        synchronized (switching) {
            old = current;
            current = next;
        }
        if (old != null) {
            old.close();
        }
    }

    /** Waits for a refresh that is under way. Snapshots that have been taken stay valid. */
    @Override
    public void close() {
        synchronized (refreshing) {
            replace(null);
        }
    }
}
