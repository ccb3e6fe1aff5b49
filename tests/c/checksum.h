/* Repairs the CRC-32 of a model whose bytes were altered. */
#ifndef CHECKSUM_H
#define CHECKSUM_H

#include "support.h"

enum { CHECKSUM_AT = 8, CHECKED_FROM = 12 };

static void repair(uint8_t *bytes, size_t size) {
    static uint32_t table[256];
    for (uint32_t byte = 0; byte < 256 && !table[255]; byte++) {
        uint32_t entry = byte;
        for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1 ? 0xEDB88320 : 0);
        table[byte] = entry;
    }
    uint32_t sum = UINT32_MAX;
    for (size_t i = CHECKED_FROM; i < size; i++) sum = table[(sum ^ bytes[i]) & 0xFF] ^ sum >> 8;
    sum = ~sum;
    memcpy(bytes + CHECKSUM_AT, &sum, sizeof sum);
}

#endif
