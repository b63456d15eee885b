/* Checks the library against the header. `.ci/interop` makes the files, and runs this among them. */
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "digestmap.h"

enum { KEYS = 2000 };
/* Key i is the number i. The even ones are in "counts", each with the count i + 1. */
static unsigned char keys[KEYS][16];

static void *ask_all(void *index) {
    uint8_t found[KEYS];
    digestmap_value values[KEYS];
    assert(digestmap_contains_batch(index, keys, 16, KEYS, found) == DIGESTMAP_OK);
    assert(digestmap_get_batch(index, keys, 16, KEYS, values) == DIGESTMAP_OK);
    uint8_t checked[KEYS];
    digestmap_value checked_values[KEYS], value;
    assert(digestmap_checked_contains_batch(index, keys, 16, KEYS, checked) == DIGESTMAP_OK);
    assert(digestmap_checked_get_batch(index, keys, 16, KEYS, checked_values) == DIGESTMAP_OK);
    for (unsigned i = 0; i < KEYS; i++) {
        int even = i % 2 == 0;
        assert(checked[i] == even && checked_values[i].count == values[i].count);
        assert(digestmap_checked_contains(index, keys[i], 16) == even);
        assert(digestmap_checked_get(index, keys[i], 16, &value) == even && value.count == values[i].count);
        assert(found[i] == even);
        assert(digestmap_contains(index, keys[i], 16) == (even ? DIGESTMAP_FOUND : DIGESTMAP_ABSENT));
        assert(values[i].kind == (even ? DIGESTMAP_VALUE_COUNT : DIGESTMAP_VALUE_NONE));
        assert(values[i].count == (even ? i + 1 : 0));
    }
    return NULL;
}

static void check_bad_arguments(const digestmap *index) {
    uint8_t found;
    uint64_t count;
    digestmap *none;
    digestmap_value value;
    int results[] = {
        digestmap_open(NULL, DIGESTMAP_READ, &none), digestmap_open("counts", DIGESTMAP_READ, NULL),
        digestmap_open("counts", 99, &none), digestmap_verify(NULL),
        digestmap_count(NULL, "md5", &count), digestmap_count(index, NULL, &count),
        digestmap_count(index, "md5", NULL), digestmap_count(index, "nonsense", &count),
        digestmap_count_all(NULL, &count), digestmap_count_all(index, NULL),
        digestmap_contains(NULL, keys, 16), digestmap_contains(index, NULL, 16),
        digestmap_contains(index, keys, SIZE_MAX), digestmap_contains_text(index, NULL, 0),
        digestmap_get(NULL, keys, 16, &value), digestmap_get(index, keys, 16, NULL),
        digestmap_get_text(NULL, "", 0, &value), digestmap_contains_batch(NULL, keys, 16, 1, &found),
        digestmap_contains_batch(index, NULL, 16, 1, &found), digestmap_get_batch(index, keys, 16, 1, NULL),
        digestmap_contains_batch(index, keys, 16, SIZE_MAX / 2, &found),
    };
    for (size_t i = 0; i < sizeof results / sizeof *results; i++) assert(results[i] == DIGESTMAP_ERR_ARGUMENT);
    assert(digestmap_contains(index, keys, 20) == DIGESTMAP_ERR_NO_TABLE);
    assert(digestmap_contains_batch(index, keys, 0, 1, &found) == DIGESTMAP_ERR_NO_TABLE);
    assert(digestmap_count(index, "ntlm", &count) == DIGESTMAP_ERR_NO_TABLE);
    digestmap_close(NULL);
}

static int passes_on(const digestmap *candidate, void *result) {
    assert(digestmap_contains_text(candidate, "key", 3) == DIGESTMAP_FOUND);
    return *(int *)result;
}

static void check_following(void) {
    digestmap_follower *follower;
    digestmap *old, *new;
    digestmap_value name, note;
    assert(digestmap_follow("flipped", DIGESTMAP_READ, &follower) == DIGESTMAP_ERR_CHECKSUM && !follower);
    assert(digestmap_snapshot(NULL, &old) == DIGESTMAP_ERR_ARGUMENT && !old);
    assert(digestmap_refresh(NULL, NULL, NULL) == DIGESTMAP_ERR_ARGUMENT);
    assert(digestmap_follow("counts", DIGESTMAP_MAP_RESIDENT, &follower) == DIGESTMAP_OK);
    assert(digestmap_snapshot(follower, &old) == DIGESTMAP_OK && digestmap_refresh(follower, NULL, NULL) == 0);
    assert(rename("short", "counts") == 0 && digestmap_refresh(follower, NULL, NULL) == DIGESTMAP_ERR_TRUNCATED);
    assert(rename("list", "counts") == 0 && digestmap_refresh(follower, NULL, NULL) == DIGESTMAP_ERR_WRONG_MAGIC);
    assert(rename("text", "counts") == 0);
    for (int result = -1; result <= 1; result++) {
        assert(digestmap_refresh(follower, passes_on, &result) == (result == 1 ? 1 : DIGESTMAP_ERR_REFUSED));
    }
    assert(digestmap_snapshot(follower, &new) == DIGESTMAP_OK);
    digestmap_follower_close(follower);
    ask_all(old);
    assert(digestmap_note(old, "source", &note) == DIGESTMAP_ABSENT && note.kind == DIGESTMAP_VALUE_NONE);
    assert(digestmap_note(new, "source", &note) == DIGESTMAP_FOUND && note.label_len == 4 && !memcmp(note.label, "test", 4));
    assert(digestmap_note_at(new, 0, &name, &note) == DIGESTMAP_FOUND && name.label_len == 6 && note.label_len == 4);
    assert(digestmap_note_at(new, 1, &name, &note) == DIGESTMAP_ABSENT);
    digestmap_close(old);
    digestmap_close(new);
}

int main(void) {
    digestmap *index;
    digestmap_value value;
    uint64_t count;
    for (unsigned i = 0; i < KEYS; i++) keys[i][14] = i >> 8, keys[i][15] = i & 255;

    /* Before any other, as a process's first failure is when the library probes the system. */
    assert(digestmap_open("missing", DIGESTMAP_READ, &index) == DIGESTMAP_ERR_IO && errno == ENOENT && !index);

    for (int how = DIGESTMAP_MAP_RANDOM; how <= DIGESTMAP_READ; how++) {
        pthread_t other;
        assert(digestmap_open("counts", how, &index) == DIGESTMAP_OK && digestmap_verify(index) == DIGESTMAP_OK);
        assert(digestmap_count(index, "MD5", &count) == DIGESTMAP_OK && count == KEYS / 2);
        assert(digestmap_count_all(index, &count) == DIGESTMAP_OK && count == KEYS / 2);
        assert(pthread_create(&other, NULL, ask_all, index) == 0);
        ask_all(index);
        pthread_join(other, NULL);
        check_bad_arguments(index);
        digestmap_close(index);
    }

    assert(digestmap_open("text", DIGESTMAP_READ, &index) == DIGESTMAP_OK);
    assert(digestmap_contains_text(index, "ke", 2) == DIGESTMAP_ABSENT);
    assert(digestmap_get_text(index, "key", 3, &value) == DIGESTMAP_FOUND && value.kind == DIGESTMAP_VALUE_LABEL);
    assert(digestmap_checked_contains_text(index, "ke", 2) == DIGESTMAP_ABSENT);
    assert(digestmap_checked_get_text(index, "key", 3, &value) == DIGESTMAP_FOUND);
    assert(value.label_len == 5 && memcmp(value.label, "label", 5) == 0);
    digestmap_close(index);

    assert(digestmap_open("flipped", DIGESTMAP_READ, &index) == DIGESTMAP_OK);
    assert(digestmap_verify(index) == DIGESTMAP_ERR_CHECKSUM);
    assert(digestmap_checked_contains(index, keys, 16) == DIGESTMAP_ERR_CHECKSUM);
    digestmap_close(index);
    assert(digestmap_open(".", DIGESTMAP_READ, &index) == DIGESTMAP_ERR_IO && errno == EINVAL);
    assert(digestmap_open("list", DIGESTMAP_READ, &index) == DIGESTMAP_ERR_WRONG_MAGIC);
    assert(digestmap_open("newer", DIGESTMAP_READ, &index) == DIGESTMAP_ERR_NEWER_VERSION);
    assert(digestmap_open("short", DIGESTMAP_READ, &index) == DIGESTMAP_ERR_TRUNCATED);
    assert(digestmap_open("long", DIGESTMAP_READ, &index) == DIGESTMAP_ERR_CORRUPT);
    check_following();
    for (int result = DIGESTMAP_ERR_REFUSED; result < 0; result++) {
        assert(strcmp(digestmap_strerror(result), digestmap_strerror(-1000)) != 0);
    }
    return 0;
}
