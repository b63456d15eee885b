package digestmap;

import java.nio.ByteBuffer;

/** The three uses that the format makes of Yann Collet's XXH3, written from its specification. */
final class Xxh3 {
    static final long P1 = 0x9E3779B185EBCA87L;
    static final long P2 = 0xC2B2AE3D27D4EB4FL;
    static final long P3 = 0x165667B19E3779F9L;
    static final long P4 = 0x85EBCA77C2B2AE63L;
    private static final long P5 = 0x27D4EB2F165667C5L;
    private static final long Q1 = 0x9E3779B1L;
    private static final long Q2 = 0x85EBCA77L;
    private static final long Q3 = 0xC2B2AE3DL;
    private static final long MIXER = 0x9FB21C651E98DF25L;
    private static final int STRIPE = 64;
    private static final int BLOCK = 16 * STRIPE;
    private static final byte[] SECRET = Keys.fromHex(
        "b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671fcb79e64eccc0e578825ad07dccff7221"
        + "b8084674f743248ee03590e6813a264c3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8"
        + "a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364eac5ac8334d3ebc3c581a0fffa1363eb"
        + "170ddd51b7f0da49d316552629d4689e2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e");

    private Xxh3() {}

    /** XXH3-64 with seed 0. It does not allocate. */
    static long checksum(Bytes in, long at, long len) {
        long end = at + len;
        if (len > 240) {
            return ofLong(in, at, len, 11, len * P1);
        } else if (len > 16) {
            long sum = len * P1;
            if (len <= 128) {
                for (int i = 0; i <= (len - 1) / 32; i++) {
                    sum += mix(in, at + 16 * i, 32 * i) + mix(in, end - 16 * (i + 1), 32 * i + 16);
                }
                return avalanche(sum);
            }
            for (int i = 0; i < 8; i++) {
                sum += mix(in, at + 16 * i, 16 * i);
            }
            sum = avalanche(sum);
            for (int i = 8; i < len / 16; i++) {
                sum += mix(in, at + 16 * i, 16 * (i - 8) + 3);
            }
            return avalanche(sum + mix(in, end - 16, 119));
        } else if (len > 8) {
            return ofTwoWords(i64(in, at), i64(in, end - 8), len, 0);
        } else if (len > 3) {
            long word = (u32(in, at) << 32 | u32(in, end - 4)) ^ secretPair(8);
            word = (word ^ Long.rotateLeft(word, 49) ^ Long.rotateLeft(word, 24)) * MIXER;
            word = (word ^ (word >>> 35) + len) * MIXER;
            return word ^ word >>> 28;
        }
        return finishTiny(len == 0 ? secretPair(56) : keyTiny(packTiny(in, at, (int) len), 0));
    }

    /** XXH3-64 of a key of 16 to 128 bytes. It does not allocate. */
    static long seeded(byte[] key, int at, int len, long seed) {
        if (len == 16) {
            return ofTwoWords(Bytes.i64(key, at), Bytes.i64(key, at + 8), len, seed);
        }
        long sum = len * P1;
        for (int i = 0; i <= (len - 1) / 32; i++) {
            int front = at + 16 * i;
            int back = at + len - 16 * (i + 1);
            sum += mix(Bytes.i64(key, front), Bytes.i64(key, front + 8), 32 * i, seed);
            sum += mix(Bytes.i64(key, back), Bytes.i64(key, back + 8), 32 * i + 16, seed);
        }
        return avalanche(sum);
    }

    /** XXH3-128 with seed 0, in its canonical form. */
    static byte[] wide(byte[] text) {
        Bytes in = Bytes.of(text);
        long len = text.length;
        if (len > 240) {
            return canonical(ofLong(in, 0, len, 11, len * P1), ofLong(in, 0, len, 117, ~(len * P2)));
        } else if (len > 16) {
            return wideOfMiddling(in, text.length);
        } else if (len > 8) {
            long last = i64(in, len - 8);
            long word = i64(in, 0) ^ last ^ secretPair(32);
            last ^= secretPair(48);
            long high = high(word, P1) + last + (last & 0xffffffffL) * (Q2 - 1);
            long low = word * P1 + (len - 1 << 54) ^ Long.reverseBytes(high);
            return canonical(avalanche(low * P2), avalanche(high(low, P2) + high * P2));
        } else if (len > 3) {
            long word = (u32(in, len - 4) << 32 | u32(in, 0)) ^ secretPair(16);
            long low = word * (P1 + 4 * len);
            long high = high(word, P1 + 4 * len) + (low << 1);
            low ^= high >>> 3;
            low = (low ^ low >>> 35) * MIXER;
            return canonical(low ^ low >>> 28, avalanche(high));
        } else if (len > 0) {
            int packed = packTiny(in, 0, text.length);
            int turned = Integer.rotateLeft(Integer.reverseBytes(packed), 13);
            return canonical(finishTiny(keyTiny(packed, 0)), finishTiny(keyTiny(turned, 8)));
        }
        return canonical(finishTiny(secretPair(64)), finishTiny(secretPair(80)));
    }

    /** The high half of the unsigned product. */
    static long high(long a, long b) {
        return Math.multiplyHigh(a, b) + (a >> 63 & b) + (b >> 63 & a);
    }

    static long fold(long a, long b) {
        return a * b ^ high(a, b);
    }

    private static byte[] wideOfMiddling(Bytes in, int len) {
        long[] sums = {len * P1, 0};
        if (len <= 128) {
            for (int i = (len - 1) / 32; i >= 0; i--) {
                mixWide(sums, in, 16 * i, len - 16 * (i + 1), 32 * i);
            }
        } else {
            for (int i = 0; i < len / 32; i++) {
                mixWide(sums, in, 32 * i, 32 * i + 16, i < 4 ? 32 * i : 32 * (i - 4) + 3);
                if (i == 3) {
                    sums = new long[] {avalanche(sums[0]), avalanche(sums[1])};
                }
            }
            mixWide(sums, in, len - 16, len - 32, 103);
        }
        return canonical(avalanche(sums[0] + sums[1]), -avalanche(sums[0] * P1 + sums[1] * P4 + len * P2));
    }

    private static void mixWide(long[] sums, Bytes in, int one, int other, int key) {
        sums[0] = sums[0] + mix(in, one, key) ^ i64(in, other) + i64(in, other + 8);
        sums[1] = sums[1] + mix(in, other, key + 16) ^ i64(in, one) + i64(in, one + 8);
    }

    /** The eight accumulators are variables, because an array would have to be allocated. */
    private static long ofLong(Bytes in, long at, long len, int mergeKey, long start) {
        long a = Q3, b = P1, c = P2, d = P3, e = P4, f = Q2, g = P5, h = Q1;
        long end = at + len;
        for (; ; at += BLOCK) {
            ByteBuffer piece = in.piece(at);
            int offset = in.within(at);
            int stripes = (int) Math.min(BLOCK, end - 1 - at) / STRIPE;
            a += lane(piece, offset, stripes, 0, 0);
            b += lane(piece, offset, stripes, 0, 8);
            c += lane(piece, offset, stripes, 0, 16);
            d += lane(piece, offset, stripes, 0, 24);
            e += lane(piece, offset, stripes, 0, 32);
            f += lane(piece, offset, stripes, 0, 40);
            g += lane(piece, offset, stripes, 0, 48);
            h += lane(piece, offset, stripes, 0, 56);
            if (stripes < BLOCK / STRIPE) {
                break;
            }
            a = scramble(a, 0);
            b = scramble(b, 8);
            c = scramble(c, 16);
            d = scramble(d, 24);
            e = scramble(e, 32);
            f = scramble(f, 40);
            g = scramble(g, 48);
            h = scramble(h, 56);
        }
        long last = end - STRIPE;
        return avalanche(start + merge(in, last, a, b, 0, mergeKey) + merge(in, last, c, d, 16, mergeKey)
            + merge(in, last, e, f, 32, mergeKey) + merge(in, last, g, h, 48, mergeKey));
    }

    /** What some stripes add to the accumulator of the word that is {@code lane} bytes into each. */
    private static long lane(ByteBuffer piece, int offset, int stripes, int key, int lane) {
        long sum = 0;
        for (int i = 0; i < stripes; i++) {
            long keyed = piece.getLong(offset + STRIPE * i + lane) ^ secret(key + 8 * i + lane);
            sum += (keyed & 0xffffffffL) * (keyed >>> 32) + piece.getLong(offset + STRIPE * i + (lane ^ 8));
        }
        return sum;
    }

    private static long scramble(long sum, int lane) {
        return (sum ^ sum >>> 47 ^ secret(128 + lane)) * Q1;
    }

    /** Adds the last stripe to two neighbouring accumulators, and makes one word of them. */
    private static long merge(Bytes in, long last, long one, long other, int lane, int key) {
        ByteBuffer piece = in.piece(last);
        int offset = in.within(last);
        return mix(one + lane(piece, offset, 1, 121, lane), other + lane(piece, offset, 1, 121, lane + 8), key + lane, 0);
    }

    private static long ofTwoWords(long first, long last, long len, long seed) {
        first ^= secretPair(24) + seed;
        last ^= secretPair(40) - seed;
        return avalanche(len + Long.reverseBytes(first) + last + fold(first, last));
    }

    private static int packTiny(Bytes in, long at, int len) {
        return u8(in, at + len / 2) << 24 | u8(in, at) << 16 | len << 8 | u8(in, at + len - 1);
    }

    private static long keyTiny(int packed, int key) {
        return (packed ^ secret(key) ^ secret(key + 4)) & 0xffffffffL;
    }

    private static long finishTiny(long word) {
        word = (word ^ word >>> 33) * P2;
        word = (word ^ word >>> 29) * P3;
        return word ^ word >>> 32;
    }

    private static long mix(Bytes in, long at, int key) {
        return mix(i64(in, at), i64(in, at + 8), key, 0);
    }

    private static long mix(long first, long second, int key, long seed) {
        return fold(first ^ secret(key) + seed, second ^ secret(key + 8) - seed);
    }

    // Text keys are on the heap. Were they read through the methods of Bytes, the JIT compiler would see two
    // kinds of buffer there, and make every lookup slower.
    private static long i64(Bytes in, long at) {
        return in.piece(at).getLong(in.within(at));
    }

    private static long u32(Bytes in, long at) {
        return in.piece(at).getInt(in.within(at)) & 0xffffffffL;
    }

    private static int u8(Bytes in, long at) {
        return in.piece(at).get(in.within(at)) & 0xff;
    }

    private static long avalanche(long word) {
        word = (word ^ word >>> 37) * 0x165667919E3779F9L;
        return word ^ word >>> 32;
    }

    private static long secret(int at) {
        return Bytes.i64(SECRET, at);
    }

    private static long secretPair(int at) {
        return secret(at) ^ secret(at + 8);
    }

    private static byte[] canonical(long low, long high) {
        return ByteBuffer.allocate(16).putLong(high).putLong(low).array();
    }
}
