/* The test that an application must pass before every start. */
#include <stddef.h>

#include "bootloader.h"
#include "image.h"

#define POLYNOMIAL 0xEDB88320u /* CRC-32 of IEEE 802.3, reflected */
#define BYTES_PER_FEED 0x4000u

uint32_t crc32(const uint8_t *bytes, uint32_t size)
{
    static uint32_t table[256];
    if (table[255] == 0) {
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t entry = byte;
            for (uint32_t bit = 0; bit < 8; bit++) {
                entry = entry >> 1 ^ (entry & 1u ? POLYNOMIAL : 0u);
            }
            table[byte] = entry;
        }
    }
    uint32_t crc = 0xFFFFFFFFu;
    for (uint32_t i = 0; i < size; i++) {
        crc = crc >> 8 ^ table[(crc ^ bytes[i]) & 0xFFu];
        if (i % BYTES_PER_FEED == BYTES_PER_FEED - 1) {
            feed_watchdog();
        }
    }
    return ~crc;
}

bool application_is_whole(void)
{
    const ImageHeader *header = IMAGE_HEADER;
    const uint32_t skipped = offsetof(ImageHeader, format);
    return header->magic == IMAGE_MAGIC && header->format == IMAGE_FORMAT && header->cpu == CPU_CODE &&
           header->address == APPLICATION_START && header->size > HEADER_BYTES && header->size <= APPLICATION_SIZE &&
           header->crc == crc32((const uint8_t *)header + skipped, header->size - skipped);
}
