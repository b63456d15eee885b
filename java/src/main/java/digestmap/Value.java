package digestmap;

import com.sun.jna.Pointer;
import java.nio.charset.StandardCharsets;
import java.util.Objects;

/** What an index stores for a key: a count or a label. */
public final class Value {
    private final long count;
    private final String label;

    private Value(long count, String label) {
        this.count = count;
        this.label = label;
    }

    /** Copies the {@code digestmap_value} at {@code at}; null for an absent key. */
    static Value read(long[] values, int at) {
        switch ((int) values[at]) {
            case 1:
                return new Value(values[at + 1], null);
            case 2:
                int len = Math.toIntExact(values[at + 3]);
                byte[] text = len == 0 ? new byte[0] : new Pointer(values[at + 2]).getByteArray(0, len);
                return new Value(0, new String(text, StandardCharsets.UTF_8));
            default:
                return null;
        }
    }

    /** Whether it is a label, and not a count. */
    public boolean isLabel() {
        return label != null;
    }

    /** The count, which is unsigned. */
    public long count() {
        if (isLabel()) {
            throw new IllegalStateException("the index stores labels, not counts");
        }
        return count;
    }

    /** The label, or the count in decimal. */
    @Override
    public String toString() {
        return isLabel() ? label : Long.toUnsignedString(count);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Value && count == ((Value) other).count && Objects.equals(label, ((Value) other).label);
    }

    @Override
    public int hashCode() {
        return Objects.hash(count, label);
    }
}
