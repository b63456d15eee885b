package digestmap;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;

/** Answers a question on each line of its input. tests/reader/java.rs compares that with the Rust reader. */
final class Answers {
    private Index index;

    public static void main(String[] args) throws IOException {
        Answers answers = new Answers();
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        PrintStream out = new PrintStream(new java.io.BufferedOutputStream(System.out), false, "UTF-8");
        for (String line = in.readLine(); line != null; line = in.readLine()) {
            try {
                out.print(answers.answer(line.split("\t", -1)) + "\n");
            } catch (DigestmapException failure) {
                out.print(failure.reason() + "\n");
            } catch (IOException failure) {
                out.print("UNOPENED\n");
            } catch (IllegalArgumentException failure) {
                out.print("ARGUMENT\n");
            }
        }
        out.flush();
    }

    private Object answer(String[] words) throws IOException {
        switch (words[0]) {
            case "open":
                if (index != null) {
                    index.close();
                }
                index = Index.open(Path.of(words[1]), Index.Access.valueOf(words[2]), Integer.parseInt(words[3]));
                return index.size();
            case "notes":
                return index.notes();
            case "size":
                return index.size(words[1]);
            case "verify":
                index.verify();
                return "ok";
            case "contains":
                return index.contains(words[1]);
            case "get":
                return index.get(words[1]).orElse(null);
            case "text":
                return index.getText(words[1]).orElse(null);
            case "containsEach":
                return Arrays.toString(index.containsEach(Keys.fromHex(words[1]), Integer.parseInt(words[2])));
            case "getEach":
                return Arrays.toString(index.getEach(Keys.fromHex(words[1]), Integer.parseInt(words[2])));
            default:
                return hashes(Keys.fromHex(words[1]), Integer.parseInt(words[2]), Long.parseLong(words[3]));
        }
    }

    /** The three hashes of each prefix of {@code bytes} from {@code least} bytes up. */
    private static String hashes(byte[] bytes, int least, long seed) {
        StringBuilder all = new StringBuilder();
        for (int len = least; len <= bytes.length; len++) {
            byte[] prefix = Arrays.copyOf(bytes, len);
            java.nio.ByteBuffer wide = java.nio.ByteBuffer.wrap(Xxh3.wide(prefix));
            long seeded = len >= 16 && len <= 128 ? Xxh3.seeded(prefix, 0, len, seed) : 0;
            long checksum = Xxh3.checksum(Bytes.of(prefix), 0, len);
            all.append(String.format("%x %x %x %x;", checksum, wide.getLong(), wide.getLong(), seeded));
        }
        return all.toString();
    }
}
