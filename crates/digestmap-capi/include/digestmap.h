/* digestmap: exact lookups in a memory-mapped index of digests. MIT OR Apache-2.0.
 *
 * Every int result below 0 is an error, so compare with DIGESTMAP_FOUND: a bare
 * `if` would take an error for a match. A null pointer is DIGESTMAP_ERR_ARGUMENT.
 *
 * Any number of threads may use one index at once, up to digestmap_close.
 * Lookups take constant time and do not allocate. */
#ifndef DIGESTMAP_H
#define DIGESTMAP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    DIGESTMAP_FOUND = 1,
    DIGESTMAP_ABSENT = 0,
    DIGESTMAP_OK = 0,
    DIGESTMAP_ERR_ARGUMENT = -1,
    DIGESTMAP_ERR_IO = -2, /* errno says why */
    DIGESTMAP_ERR_WRONG_MAGIC = -3,
    DIGESTMAP_ERR_NEWER_VERSION = -4,
    DIGESTMAP_ERR_TRUNCATED = -5,
    DIGESTMAP_ERR_CHECKSUM = -6,
    DIGESTMAP_ERR_CORRUPT = -7,
    DIGESTMAP_ERR_NO_TABLE = -8, /* the index cannot answer for this algorithm */
    DIGESTMAP_ERR_NO_VALUES = -9,
    DIGESTMAP_ERR_INTERNAL = -10,
    DIGESTMAP_ERR_REFUSED = -11 /* by the check given to digestmap_refresh */
};

/* How to open. A mapped file must not be written to or truncated while it is
 * open; renaming another file over it is safe. */
enum {
    DIGESTMAP_MAP_RANDOM = 0,   /* few lookups, or a file larger than memory */
    DIGESTMAP_MAP_RESIDENT = 1, /* many lookups in a file that fits in memory */
    DIGESTMAP_READ = 2          /* copy the file into memory */
};

enum { DIGESTMAP_VALUE_NONE = 0, DIGESTMAP_VALUE_COUNT = 1, DIGESTMAP_VALUE_LABEL = 2 };

typedef struct digestmap digestmap;

typedef struct digestmap_value {
    int kind;          /* DIGESTMAP_VALUE_NONE for an absent key */
    uint64_t count;
    const char *label; /* UTF-8, with no NUL after it; valid until digestmap_close */
    size_t label_len;
} digestmap_value;

/* Sets *index, to NULL on an error. On Windows the path is in UTF-8. */
int digestmap_open(const char *path, int how, digestmap **index);
/* Does nothing with NULL. */
void digestmap_close(digestmap *index);
/* Checks every byte. Opening checks only the header, the directory and the length. */
int digestmap_verify(const digestmap *index);

/* The number of keys of an algorithm, such as "md5". Lookups choose a table by
 * length alone, so call this once to be sure that 16 bytes mean MD5, not NTLM. */
int digestmap_count(const digestmap *index, const char *algorithm, uint64_t *count);
int digestmap_count_all(const digestmap *index, uint64_t *count);

/* These return DIGESTMAP_FOUND, DIGESTMAP_ABSENT or an error. Digests are bytes, not hex. */
int digestmap_contains(const digestmap *index, const void *digest, size_t len);
int digestmap_get(const digestmap *index, const void *digest, size_t len, digestmap_value *value);
/* The same for an index built with --keys text. */
int digestmap_contains_text(const digestmap *index, const void *key, size_t len);
int digestmap_get_text(const digestmap *index, const void *key, size_t len, digestmap_value *value);

/* For `count` digests of `len` bytes, packed end to end. The fastest way to ask. */
int digestmap_contains_batch(const digestmap *index, const void *digests, size_t len, size_t count,
                             uint8_t *found);
int digestmap_get_batch(const digestmap *index, const void *digests, size_t len, size_t count,
                        digestmap_value *values);

/* The same, but a damaged file gives an error, never a wrong answer: each page that an
 * answer rests on is checked, once. An index with no page checksums is checked whole, once. */
int digestmap_checked_contains(const digestmap *index, const void *digest, size_t len);
int digestmap_checked_get(const digestmap *index, const void *digest, size_t len, digestmap_value *value);
int digestmap_checked_contains_text(const digestmap *index, const void *key, size_t len);
int digestmap_checked_get_text(const digestmap *index, const void *key, size_t len, digestmap_value *value);
int digestmap_checked_contains_batch(const digestmap *index, const void *digests, size_t len, size_t count,
                                     uint8_t *found);
int digestmap_checked_get_batch(const digestmap *index, const void *digests, size_t len, size_t count,
                                digestmap_value *values);

/* The notes that were given with --meta, by name, or by number from 0. Each comes as a label.
 * These return DIGESTMAP_FOUND, DIGESTMAP_ABSENT or an error. */
int digestmap_note(const digestmap *index, const char *name, digestmap_value *note);
int digestmap_note_at(const digestmap *index, size_t number, digestmap_value *name, digestmap_value *note);

/* A follower hands out snapshots of the index at a path, and switches to a new file when it is
 * told to look. It starts no thread, and any number may use it at once, up to its close. */
typedef struct digestmap_follower digestmap_follower;

/* As digestmap_open, and verifies the index. */
int digestmap_follow(const char *path, int how, digestmap_follower **follower);
/* Snapshots that have been taken stay valid. Does nothing with NULL. */
void digestmap_follower_close(digestmap_follower *follower);
/* Sets *index to the current index, which has been verified and never changes. Release each
 * snapshot with digestmap_close. This never waits for a file to be opened or verified. */
int digestmap_snapshot(const digestmap_follower *follower, digestmap **index);
/* Verifies the file at the path if that has changed. Returns 0 if it is the current index. Otherwise it
 * calls `accept` unless that is NULL, switches, and returns 1. `accept` returns more than 0 to take the
 * new index; it may take a snapshot, but must not refresh, nor keep or close `candidate`.
 * After an error the current index stays, and the next call tries again. */
int digestmap_refresh(digestmap_follower *follower, int (*accept)(const digestmap *candidate, void *context),
                      void *context);

/* A static message for any result. */
const char *digestmap_strerror(int result);

#ifdef __cplusplus
}
#endif
#endif
