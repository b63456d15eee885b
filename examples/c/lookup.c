/* Prints the digests that are in an index, with their values: lookup INDEX HEX... */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "digestmap.h"

/* Returns the digest's length in bytes, or 0 if `hex` is not one. */
static size_t decode(const char *hex, unsigned char digest[64]) {
    size_t len = strlen(hex) / 2;
    if (len > 64 || strlen(hex) % 2 != 0) return 0;
    for (size_t i = 0; i < len; i++, hex += 2) {
        if (!isxdigit((unsigned char)hex[0]) || !isxdigit((unsigned char)hex[1])) return 0;
        sscanf(hex, "%2hhx", &digest[i]);
    }
    return len;
}

static int look_up(const digestmap *index, const char *hex) {
    unsigned char digest[64];
    digestmap_value value = {DIGESTMAP_VALUE_NONE, 0, NULL, 0};
    size_t len = decode(hex, digest);
    if (len == 0) return DIGESTMAP_ERR_ARGUMENT;

    int result = digestmap_checked_get(index, digest, len, &value);
    if (result == DIGESTMAP_ERR_NO_VALUES) result = digestmap_checked_contains(index, digest, len);
    if (result == DIGESTMAP_FOUND) {
        printf("%s", hex);
        if (value.kind == DIGESTMAP_VALUE_COUNT) printf("\t%" PRIu64, value.count);
        if (value.kind == DIGESTMAP_VALUE_LABEL) printf("\t%.*s", (int)value.label_len, value.label);
        printf("\n");
    }
    return result;
}

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: lookup INDEX HEX...\n");
        return 2;
    }
    digestmap *index;
    int at = 1, found = 0;
    int result = digestmap_open(argv[at], DIGESTMAP_MAP_RANDOM, &index);
    while (result >= 0 && ++at < argc) {
        result = look_up(index, argv[at]);
        found += result == DIGESTMAP_FOUND;
    }
    if (result == DIGESTMAP_ERR_IO) perror(argv[at]);
    else if (result < 0) fprintf(stderr, "%s: %s\n", argv[at], digestmap_strerror(result));
    digestmap_close(index);
    return result < 0 ? 2 : found == 0;
}
