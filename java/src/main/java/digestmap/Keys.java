package digestmap;

import java.nio.charset.StandardCharsets;
import java.util.Locale;
import java.util.Map;

/** Reads what a caller writes as text: digests in hex, text keys, and the names of algorithms. */
final class Keys {
    private Keys() {}

    static byte[] fromHex(String hex) {
        byte[] digest = new byte[hex.length() / 2];
        int seen = hex.length() % 2 == 0 && hex.length() >= 32 ? 0 : -1;
        for (int i = 0; i < digest.length; i++) {
            int pair = digit(hex.charAt(2 * i)) << 4 | digit(hex.charAt(2 * i + 1));
            digest[i] = (byte) pair;
            seen |= pair;
        }
        if (seen < 0) {
            throw new IllegalArgumentException("not a digest: expected an even number of hex digits, 32 or more");
        }
        return digest;
    }

    private static int digit(char letter) {
        return letter < 128 ? Character.digit(letter, 16) : -1;
    }

    /** {@code getBytes} alone would write a lone surrogate as "?", and so ask about another key. */
    static byte[] fromText(String key) {
        if (key.codePoints().anyMatch(point -> Character.getType(point) == Character.SURROGATE)) {
            throw new IllegalArgumentException("the key has a lone surrogate, so it has no UTF-8 form");
        }
        return Xxh3.wide(key.getBytes(StandardCharsets.UTF_8));
    }

    /** Whether a table can have this name and digest length. */
    static boolean isAlgorithm(String name, long digestLen) {
        return name.matches("[a-z0-9-]{1,16}") && digestLen >= 16 && digestLen <= 64;
    }

    /** "sha256:32" for "SHA-256", and so on. It takes the names that the Rust reader takes. */
    static String algorithm(String written) {
        String[] halves = written.toLowerCase(Locale.ROOT).split(":", 2);
        String letters = halves[0].replaceAll("[-_/ ]", "");
        int len = halves.length == 1 ? 0 : halves[1].matches("\\+?0*[1-9][0-9]") ? Integer.parseInt(halves[1]) : -1;
        for (String known : Known.ALGORITHMS) {
            if (known.replace("-", "").startsWith(Known.ALIASES.getOrDefault(letters, letters) + ":")) {
                if (len == 0 || known.endsWith(":" + len)) {
                    return known;
                }
                len = -1;
            }
        }
        if (!isAlgorithm(halves[0], len)) {
            throw new IllegalArgumentException("unknown algorithm; use MD5, SHA-1, SHA-256, NTLM or the like, or NAME:BYTES");
        }
        return halves[0] + ":" + len;
    }

    /** A class of its own, so that it is loaded only when a name is read. */
    private static final class Known {
        static final String[] ALGORITHMS = {
            "md5:16", "sha1:20", "sha224:28", "sha256:32", "sha384:48", "sha512:64", "ntlm:16", "text:16", "md4:16",
            "ripemd160:20", "tiger:24", "sha3-224:28", "sha3-256:32", "sha3-384:48", "sha3-512:64", "sha512-224:28",
            "sha512-256:32", "blake2s:32", "blake2b:64", "blake2b-256:32", "blake3:32", "sm3:32", "whirlpool:64",
        };
        static final Map<String, String> ALIASES = Map.of(
            "sha2224", "sha224", "sha2256", "sha256", "sha2384", "sha384", "sha2512", "sha512", "sha2512224", "sha512224",
            "sha2512256", "sha512256", "blake2s256", "blake2s", "blake2b512", "blake2b", "rmd160", "ripemd160", "nthash", "ntlm");
    }
}
