package digestmap;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;
import static org.junit.Assume.assumeTrue;

import digestmap.DigestmapException.Reason;
import java.io.IOException;
import java.lang.management.ManagementFactory;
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

    @Test
    public void containsAllocatesNothing() throws IOException {
        com.sun.management.ThreadMXBean threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
        long thread = Thread.currentThread().getId();
        long[] allocated = new long[2];
        // The first round loads classes. The second still has every page to check, and meets bumped keys.
        for (int round = 0; round < 2; round++) {
            try (Index index = Index.open(Path.of("../tests/golden/v1/page-checksums.dmap"))) {
                byte[][] digests = {new byte[16], new byte[64]};
                allocated[round] = -threads.getThreadAllocatedBytes(thread);
                for (int i = 0; i < 60_000; i++) {
                    digests[i % 2][i % 13] += (byte) (i | 1);
                    assertFalse(index.contains(digests[i % 2]));
                }
                allocated[round] += threads.getThreadAllocatedBytes(thread);
            }
        }
        assertTrue(allocated[1] + " bytes", allocated[1] < 1000);
    }

    @Test
    public void aCopyOutlivesItsFileEvenOnAnInterruptedThread() throws IOException {
        Path file = Files.write(folder.newFile().toPath(), Files.readAllBytes(path("set")));
        Thread.currentThread().interrupt();
        try (Index index = Index.open(file, Index.Access.READ)) {
            assertTrue(Thread.interrupted());
            Files.write(file, new byte[0]);
            assertTrue(index.contains(MD5));
        }
    }

    /** Linux shows what is mapped, so it can stand in for Windows. */
    @Test(timeout = 60_000)
    public void onWindowsTheFileIsUnmappedWhenCloseReturns() throws IOException {
        Path maps = Path.of("/proc/self/maps");
        assumeTrue(Files.exists(maps));
        Path file = Files.write(folder.newFile().toPath(), Files.readAllBytes(path("set")));
        String system = System.setProperty("os.name", "Windows 11");
        try {
            Index index = Index.open(file);
            assertTrue(index.contains(MD5) && Files.readString(maps).contains(file.toString()));
            index.close();
            assertFalse(Files.readString(maps).contains(file.toString()));
            Files.write(file, new byte[100]);
            assertThrows(IOException.class, () -> Index.open(file));
            assertFalse(Files.readString(maps).contains(file.toString()));
        } finally {
            System.setProperty("os.name", system);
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
