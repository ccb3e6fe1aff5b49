/* Alters models at random and repairs the checksum. Each is then refused, or stands up to every call.
 * Usage: damage CASES MODEL... */
#define _POSIX_C_SOURCE 200809L
#include "checksum.h"
#include "exercise.h"

#include <float.h>
#include <unistd.h>

enum { PREAMBLE = 24, SECTION_HEAD = 16, MOST_SECTIONS = 64 };
/* A case takes about a millisecond, so this is a hang. */
enum { ALARM_SECONDS = 60 };

static uint32_t seed = 1;
static size_t below(size_t count) { return next_random(&seed) % count; }
#define PICK(array) ((array)[below(COUNT(array))])

/* Most bytes are coefficients, so damage is aimed at a section first, and then at a place in it. */
static struct {
    size_t start, size;
} sections[MOST_SECTIONS];
static size_t section_count;

static void find_sections(const uint8_t *bytes, size_t start, size_t end) {
    while (start < end) {
        uint64_t payload;
        memcpy(&payload, bytes + start + 8, sizeof payload);
        size_t size = (SECTION_HEAD + payload + 7) / 8 * 8;
        CHECK(section_count < MOST_SECTIONS);
        sections[section_count].start = start;
        sections[section_count++].size = size;
        const bool has_sections = !memcmp(bytes + start, "OUTP", 4) || !memcmp(bytes + start, "RCRD", 4);
        if (has_sections) find_sections(bytes, start + SECTION_HEAD, start + size);
        start += size;
    }
}

static const float singles[] = {0, -1, 1e-30f, 1e10f, -1e20f, FLT_MAX, -FLT_MAX, FLT_MIN / 4, NAN, INFINITY};
static const double doubles[] = {0, -1, 1e-200, 1e10, -1e100, DBL_MAX, -DBL_MAX, DBL_MIN / 4, NAN, INFINITY};

static void alter(uint8_t *bytes) {
    static const uint32_t counts[] = {0,  1,  2,  3,   4,   7,    8,        12,       13,
                                      49, 64, 65, 128, 256, 5000, 1u << 16, 1u << 31, UINT32_MAX};
    size_t section = below(section_count), start = sections[section].start, size = sections[section].size;
    size_t offset = below(below(2) && size > 96 ? 96 : size);
    uint8_t *word = bytes + start + offset / 4 * 4, *wide = bytes + start + offset / 8 * 8;
    switch (below(9)) {
    case 0: bytes[start + offset] ^= (uint8_t)(1 << below(8)); break;
    case 1: bytes[start + offset] = (uint8_t)below(256); break;
    case 2: *word = (uint8_t)(*word + (below(2) ? 1 : -1)); break;
    case 3: memcpy(word, &PICK(counts), 4); break;
    case 4: memcpy(word, &PICK(singles), 4); break;
    case 5: memcpy(wide, &PICK(doubles), 8); break;
    case 6: memset(wide, 0, below((size_t)(bytes + start + size - wide) + 1)); break;
    /* Another section's tag. */
    case 7: memmove(bytes + start, bytes + sections[below(section_count)].start, 4); break;
    /* Unknown and optional, so that it goes missing. */
    default: memcpy(bytes + start, "????\0\0\0", 8);
    }
}

/* Opening checks none of these, so any bytes in them reach the calls. */
static bool is_unchecked(const uint8_t *head) {
    return !memcmp(head, "LIMT", 4) || !memcmp(head, "RISE", 4) || !memcmp(head, "UNCR", 4) ||
           !memcmp(head, "FLET", 4);
}

/* Fills the payload of each such section with odd numbers. */
static void scramble_unchecked(uint8_t *bytes, const uint8_t *sound) {
    for (size_t section = 0; section < section_count; section++) {
        const size_t start = sections[section].start;
        if (!is_unchecked(sound + start)) continue;
        for (size_t at = start + SECTION_HEAD; at < start + sections[section].size; at += 8) {
            const float pair[] = {PICK(singles), PICK(singles)};
            const uint32_t noise[] = {next_random(&seed), next_random(&seed)};
            const void *const fillings[] = {pair, noise, &PICK(doubles), sound + at};
            memcpy(bytes + at, PICK(fillings), 8);
        }
    }
}

int main(int argc, char **argv) {
    CHECK(argc > 2);
    int cases = atoi(argv[1]);
    for (int argument = 2; argument < argc; argument++) {
        loaded sound = load(argv[argument]), damaged;
        int opened = 0;
        sections[0].start = 0;
        sections[0].size = PREAMBLE;
        section_count = 1;
        find_sections(sound.bytes, PREAMBLE, sound.size);
        for (int number = 0; number < cases; number++) {
            uint8_t *bytes = memcpy(NEW(uint8_t, sound.size), sound.bytes, sound.size);
            if (number % 4 == 0) scramble_unchecked(bytes, sound.bytes);
            for (size_t left = 1 + below(3); left > 0; left--) alter(bytes);
            repair(bytes, sound.size);
            alarm(ALARM_SECONDS);
            vep_status status = adopt(&damaged, bytes, sound.size);
            CHECK(status == VEP_OK || (status >= VEP_ERROR_NOT_A_MODEL && status <= VEP_ERROR_NEWER_VERSION));
            if (status == VEP_OK) exercise_model(&damaged, opened++ % 50 == 0);
            free(bytes);
        }
        CHECK(opened > cases / 10 && opened < cases - cases / 10);
        free(sound.bytes);
    }
    return 0;
}
