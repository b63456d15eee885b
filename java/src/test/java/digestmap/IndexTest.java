package digestmap;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import digestmap.DigestmapException.Reason;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import org.junit.Rule;
import org.junit.Test;
import org.junit.function.ThrowingRunnable;
import org.junit.rules.TemporaryFolder;

/** The fixtures are made by src/test/resources/make. */
public class IndexTest {
    private static final String MD5 = "ab".repeat(16);

    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    private static Path path(String name) {
        return Path.of("src/test/resources", name + ".dmap");
    }

    private static byte[] filled(int len, int value) {
        byte[] bytes = new byte[len];
        Arrays.fill(bytes, (byte) value);
        return bytes;
    }

    private static Reason reason(ThrowingRunnable ask) {
        return assertThrows(DigestmapException.class, ask).reason();
    }

    @Test
    public void everyAlgorithmWithLabels() throws IOException {
        for (Index.Access access : Index.Access.values()) {
            try (Index index = Index.open(path("labels"), access)) {
                index.verify();
                assertEquals(6, index.size());
                assertEquals(1, index.size("SHA-256"));
                assertTrue(index.contains(MD5.toUpperCase()));
                for (int len : new int[] {16, 20, 28, 32, 48, 64}) {
                    assertEquals("é" + len, index.get(filled(len, 0xab)).orElseThrow().toString());
                    assertEquals(Optional.empty(), index.get(filled(len, 1)));
                    byte[] two = Arrays.copyOf(filled(len, 0xab), 2 * len);
                    assertArrayEquals(new boolean[] {true, false}, index.containsEach(two, len));
                    assertEquals("[é" + len + ", null]", Arrays.toString(index.getEach(two, len)));
                }
                assertEquals(0, index.containsEach(new byte[0], 16).length);
            }
        }
    }

    @Test
    public void textKeysWithCounts() throws IOException {
        try (Index index = Index.open(path("counts"))) {
            assertEquals(-1, index.getText("pässword").orElseThrow().count());
            assertEquals("18446744073709551615", index.getText("pässword").orElseThrow().toString());
            assertFalse(index.containsText(""));
            assertFalse(index.containsText("\ud83d\ude00"));
            assertThrows(IllegalArgumentException.class, () -> index.containsText("p\ud83dssword"));
            assertThrows(IllegalArgumentException.class, () -> index.getText("\ude00"));
        }
    }

    @Test
    public void whatCannotBeAnsweredThrows() throws IOException {
        assertThrows(NoSuchFileException.class, () -> Index.open(path("missing")));
        assertThrows(IOException.class, () -> Index.open(Path.of("pom.xml")));
        try (Index index = Index.open(path("set"))) {
            assertEquals(Reason.NO_TABLE, reason(() -> index.contains(new byte[32])));
            assertEquals(Reason.NO_TABLE, reason(() -> index.size("ntlm")));
            assertEquals(Reason.NO_VALUES, reason(() -> index.get(MD5)));
            assertThrows(IllegalArgumentException.class, () -> index.contains("+b" + MD5.substring(2)));
            assertThrows(IllegalArgumentException.class, () -> index.containsEach(new byte[17], 16));
        }
        String bytes = new String(Files.readAllBytes(path("set")), "ISO-8859-1");
        Path damaged = Files.write(folder.newFile().toPath(), bytes.replace("«««", "xxx").getBytes("ISO-8859-1"));
        try (Index index = Index.open(damaged)) {
            assertEquals(Reason.DAMAGED, reason(() -> index.contains(MD5)));
        }
    }

    @Test(timeout = 60_000)
    public void closingUnderAnotherThread() throws IOException, InterruptedException {
        Index index = Index.open(path("set"));
        CountDownLatch started = new CountDownLatch(1000);
        CompletableFuture<Void> asking = CompletableFuture.runAsync(() -> {
            while (index.contains(MD5)) {
                started.countDown();
            }
        });
        started.await();
        index.close();
        index.close();
        assertTrue(assertThrows(ExecutionException.class, asking::get).getCause() instanceof IllegalStateException);
    }
}
