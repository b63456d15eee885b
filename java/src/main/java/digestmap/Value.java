package digestmap;

import java.util.Objects;

/** What an index stores for a key: a count or a label. */
public final class Value {
    private final long count;
    private final String label;

    Value(long count, String label) {
        this.count = count;
        this.label = label;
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

    /** The label. */
    public String label() {
        if (!isLabel()) {
            throw new IllegalStateException("the index stores counts, not labels");
        }
        return label;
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
