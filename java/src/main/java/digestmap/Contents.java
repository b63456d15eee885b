package digestmap;

import static digestmap.DigestmapException.ensure;

import digestmap.DigestmapException.Reason;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;

/** The tables and notes of one open file. Several snapshots may share it. */
final class Contents {
    private static final int MAX_NOTES_LEN = 65536;

    final Directory directory;
    final List<Table> tables = new ArrayList<>();
    final Map<String, String> notes;
    /** The handles that have not been closed. */
    final AtomicInteger handles = new AtomicInteger();
    private final Labels labels;
    /** A table of text keys is never chosen by its length. */
    private final Table[] byLength = new Table[65];
    private final Table text;

    Contents(Bytes file, boolean staysInMemory) {
        directory = new Directory(file);
        labels = new Labels(directory, staysInMemory);
        Table ofText = null;
        for (Section section : directory.sections) {
            if (section.kind == Section.DESCRIPTOR) {
                Table table = new Table(directory, section, labels, staysInMemory);
                tables.add(table);
                ensure(table.values.kind == tables.get(0).values.kind, "its tables hold different kinds of value");
                if (table.digestLen == 16 && table.name.equals("text")) {
                    ofText = table;
                } else {
                    byLength[table.digestLen] = table;
                }
            }
        }
        text = ofText;
        notes = notes(file, directory.find(Section.METADATA, 0));
    }

    private static Map<String, String> notes(Bytes file, Section section) {
        Map<String, String> notes = new LinkedHashMap<>();
        if (section != Section.ABSENT) {
            String misshapen = "the metadata is misshapen";
            ensure(section.len > 0 && section.len <= MAX_NOTES_LEN, misshapen);
            String[] fields = Labels.utf8(file.copy(section.checked(file).start, (int) section.len), misshapen).split("\0", -1);
            ensure(fields.length % 2 == 1 && fields[fields.length - 1].isEmpty(), misshapen);
            for (int i = 0; i + 1 < fields.length; i += 2) {
                notes.putIfAbsent(fields[i], fields[i + 1]);
            }
        }
        return Collections.unmodifiableMap(notes);
    }

    Table ofLength(int digestLen) {
        return required(digestLen < byLength.length ? byLength[digestLen] : null);
    }

    Table ofText() {
        return required(text);
    }

    Table named(String algorithm) {
        for (Table table : tables) {
            if (table.name.equals(algorithm)) {
                return table;
            }
        }
        String wanted = Keys.algorithm(algorithm);
        return required(tables.stream().filter(it -> wanted.equals(it.name + ":" + it.digestLen)).findAny().orElse(null));
    }

    private static Table required(Table table) {
        if (table == null) {
            throw new DigestmapException(Reason.NO_TABLE, "the index has no table for this algorithm or digest length");
        }
        return table;
    }

    void verify() {
        directory.verify();
        if (!tables.isEmpty()) {
            labels.verify();
        }
        tables.forEach(Table::verify);
    }
}
