import digestmap.Index;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import java.util.function.IntSupplier;

/** {@code Compare INDEX KEYS QUERIES}, where the last two are packed and half the queries hit. */
public final class Compare {
    private static final int BATCH = 4096;
    private static final int ROUNDS = 15;

    public static void main(String[] args) throws IOException {
        byte[] packed = Files.readAllBytes(Path.of(args[2]));
        byte[][] queries = split(packed, 16);
        byte[][] batches = split(packed, 16 * BATCH);

        long heap = heap();
        long start = System.nanoTime();
        Index index = Index.open(Path.of(args[0]));
        String indexCost = cost(start, heap);

        // The set's best case: binary digests to load, and its size known.
        heap = heap();
        start = System.nanoTime();
        Set<ByteBuffer> set = new HashSet<>((int) (index.size() * 4 / 3 + 1));
        try (InputStream keys = new BufferedInputStream(Files.newInputStream(Path.of(args[1])))) {
            for (byte[] key = keys.readNBytes(16); key.length == 16; key = keys.readNBytes(16)) {
                set.add(ByteBuffer.wrap(key));
            }
        }
        String setCost = cost(start, heap);

        IntSupplier[] ways = {
            () -> (int) Arrays.stream(queries).filter(key -> set.contains(ByteBuffer.wrap(key))).count(),
            () -> (int) Arrays.stream(queries).filter(index::contains).count(),
            () -> Arrays.stream(batches).map(batch -> index.containsEach(batch, 16)).mapToInt(Compare::sum).sum(),
        };
        double[][] times = new double[ways.length][ROUNDS];
        for (int round = 0; round < ROUNDS; round++) {
            for (int way = 0; way < ways.length; way++) {
                start = System.nanoTime();
                if (ways[way].getAsInt() != queries.length / 2) {
                    throw new AssertionError("wrong answers");
                }
                times[way][round] = (double) (System.nanoTime() - start) / queries.length;
            }
        }
        Arrays.stream(times).forEach(Arrays::sort);
        System.out.println("| | start-up | heap | lookup | lookup in a batch |\n|---|--:|--:|--:|--:|");
        System.out.printf("| `HashSet<ByteBuffer>` | %s | %.0f ns | |%n", setCost, times[0][ROUNDS / 2]);
        System.out.printf("| digestmap | %s | %.0f ns | %.1f ns |%n", indexCost, times[1][ROUNDS / 2], times[2][ROUNDS / 2]);
    }

    private static byte[][] split(byte[] bytes, int len) {
        byte[][] pieces = new byte[(bytes.length + len - 1) / len][];
        Arrays.setAll(pieces, i -> Arrays.copyOfRange(bytes, i * len, Math.min(bytes.length, (i + 1) * len)));
        return pieces;
    }

    private static int sum(boolean[] found) {
        int sum = 0;
        for (boolean one : found) {
            sum += one ? 1 : 0;
        }
        return sum;
    }

    private static String cost(long start, long heapBefore) {
        double millis = (System.nanoTime() - start) / 1e6;
        return String.format("%,.0f ms | %,.1f MB", millis, Math.max(0, heap() - heapBefore) / 1e6);
    }

    private static long heap() {
        System.gc();
        return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
    }
}
