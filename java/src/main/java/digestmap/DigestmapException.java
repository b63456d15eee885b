package digestmap;

/** The index cannot answer, which is never the same as "absent". */
public final class DigestmapException extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** Why not. Later releases may add reasons. */
    public enum Reason {
        /** The index has no table for the algorithm, or for digests of that length. */
        NO_TABLE,
        /** A value was asked of a plain set. */
        NO_VALUES,
        /** The file is damaged. */
        DAMAGED,
    }

    private final Reason reason;

    DigestmapException(Reason reason, String message) {
        super(message);
        this.reason = reason;
    }

    /** Throws unless a rule of the format holds. */
    static void ensure(boolean holds, String otherwise) {
        if (!holds) {
            throw new DigestmapException(Reason.DAMAGED, "the index is damaged: " + otherwise + "; copy or build it again");
        }
    }

    static DigestmapException tooNew() {
        return new DigestmapException(Reason.DAMAGED, "the index needs a newer version of digestmap");
    }

    /** Why the index cannot answer. */
    public Reason reason() {
        return reason;
    }
}
