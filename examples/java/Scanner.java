import digestmap.Index;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.stream.Stream;

/** Prints the files whose MD5 is in an index: {@code Scanner INDEX FOLDER}. */
public final class Scanner {
    public static void main(String[] args) throws IOException, NoSuchAlgorithmException {
        MessageDigest md5 = MessageDigest.getInstance("MD5");
        try (Index known = Index.open(Path.of(args[0])); Stream<Path> paths = Files.walk(Path.of(args[1]))) {
            known.size("MD5"); // throws if the 16-byte digests are of another algorithm
            for (Path path : (Iterable<Path>) paths::iterator) {
                if (Files.isRegularFile(path, LinkOption.NOFOLLOW_LINKS)
                        && known.contains(md5.digest(Files.readAllBytes(path)))) {
                    System.out.println(path);
                }
            }
        }
    }
}
