/* The bootloader's parts. */
#ifndef BOOTLOADER_H
#define BOOTLOADER_H

#include "uds.h"

#define BLOCK_BYTES 1024u
#define MAX_REQUEST (BLOCK_BYTES + 2u)

/* bootloader.c */
void feed_watchdog(void);

/* transport.c: take an addressed frame; true when it completes a request. */
bool transport_receive(const BoardFrame *frame, Request *request);

/* security.c */
Outcome security_access(Request request);
bool is_unlocked(void);
void lock(void);
void security_keep_time(void);

/* programming.c */
Outcome routine_control(Request request);
Outcome request_download(Request request);
Outcome transfer_data(Request request);
Outcome transfer_exit(Request request);
void abandon_download(void);

/* check.c */
uint32_t crc32(const uint8_t *bytes, uint32_t size);
bool application_is_whole(void);

#endif
