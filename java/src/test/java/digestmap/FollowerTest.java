package digestmap;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.concurrent.CompletableFuture;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

public class FollowerTest {
    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    private static byte[] fixture(String name) throws IOException {
        return Files.readAllBytes(Path.of("src/test/resources", name + ".dmap"));
    }

    private Path publish(byte[] file) throws IOException {
        Path written = Files.write(folder.newFile().toPath(), file);
        return Files.move(written, folder.getRoot().toPath().resolve("index"), StandardCopyOption.ATOMIC_MOVE);
    }

    private static long size(Follower follower) {
        try (Index index = follower.snapshot()) {
            return index.size();
        }
    }

    @Test(timeout = 60_000)
    public void onlyASoundAndAcceptedIndexIsSwitchedTo() throws IOException {
        for (Index.Access access : Index.Access.values()) {
            Path path = publish(fixture("set"));
            Follower follower = Follower.open(path, access);
            Index first = follower.snapshot();
            assertFalse(follower.refresh(index -> false));

            publish(fixture("set"));
            assertFalse(follower.refresh(index -> false));

            byte[] damaged = fixture("set");
            damaged[50] ^= 1;
            publish(damaged);
            assertThrows(IOException.class, follower::refresh);
            assertTrue(assertThrows(IOException.class, follower::refresh).getCause() instanceof DigestmapException);
            assertThrows(IOException.class, () -> Follower.open(path));
            Files.delete(path);
            assertThrows(NoSuchFileException.class, follower::refresh);
            publish(fixture("labels"));
            assertThrows(IOException.class, () -> follower.refresh(index -> index.size() < size(follower)));
            assertEquals(1, size(follower));

            assertTrue(follower.refresh(index -> CompletableFuture.supplyAsync(() -> size(follower)).join() == 1));
            assertFalse(follower.refresh());
            try (Index second = follower.snapshot()) {
                follower.close();
                assertEquals("é16", second.get("ab".repeat(16)).orElseThrow().label());
            }
            assertThrows(IllegalStateException.class, follower::snapshot);
            assertThrows(IllegalStateException.class, follower::refresh);
            assertTrue(first.contains("ab".repeat(16)));
            first.close();
        }
    }
}
