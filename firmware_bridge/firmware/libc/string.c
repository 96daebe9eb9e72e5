/* Copies by word where it can. Cortex-M4 and M7 allow a word at any address. */
#include "string.h"

#include <stdint.h>

typedef uint32_t __attribute__((aligned(1), may_alias)) Word;

void *(memcpy)(void *to, const void *from, size_t size)
{
    uint8_t *target = to;
    const uint8_t *source = from;
#pragma clang loop unroll(disable)
    for (; size >= 4; size -= 4, target += 4, source += 4) {
        *(Word *)target = *(const Word *)source;
    }
    while (size--) {
        *target++ = *source++;
    }
    return to;
}

void *(memset)(void *to, int byte, size_t size)
{
    uint8_t *target = to;
#pragma clang loop unroll(disable)
    for (; size >= 4; size -= 4, target += 4) {
        *(Word *)target = (uint8_t)byte * 0x01010101u;
    }
    while (size--) {
        *target++ = (uint8_t)byte;
    }
    return to;
}

int memcmp(const void *left, const void *right, size_t size)
{
    for (const uint8_t *a = left, *b = right; size--; a++, b++) {
        if (*a != *b) {
            return *a - *b;
        }
    }
    return 0;
}
