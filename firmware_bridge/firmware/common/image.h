/* What the bootloader and the application agree on. firmware_bridge/toolchain/image.py writes the header. */
#ifndef IMAGE_H
#define IMAGE_H

#include <stdint.h>

#include "layout.h"

#define IMAGE_MAGIC 0x4C574159u /* "YAWL" */
#define IMAGE_FORMAT 1u

typedef struct {
    uint32_t magic;
    uint32_t crc; /* CRC-32 of everything after this field */
    uint32_t format;
    uint32_t cpu;
    uint32_t address; /* where it was linked to lie */
    uint32_t size;    /* from the header's first byte */
} ImageHeader;

#define IMAGE_HEADER ((const ImageHeader *)APPLICATION_START)

/* A message from one program to the next, across a reset. */
extern volatile uint32_t boot_request;
#define BOOT_APPLICATION 0x52554E21u
#define BOOT_PROGRAMMING 0x50524F47u

#endif
