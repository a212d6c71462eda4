/* Private to the bridge: numbers, signals and frames as bytes. No state, no I/O. */
#ifndef TICKRIG_WIRE_H
#define TICKRIG_WIRE_H

#include "tickrig.h"

enum { MESSAGE_MAX_BYTES = 1024, CRC_BYTES = 4, COBS_FULL_BLOCK = 0xFF };

/* A read past the end or of a bad number sets `malformed`, so callers check only once. */
typedef struct {
    const uint8_t *at, *end;
    bool malformed;
} tickrig_reader;

uint8_t tickrig_get_u8(tickrig_reader *in);
uint32_t tickrig_get_u32(tickrig_reader *in);
uint32_t tickrig_get_varint32(tickrig_reader *in);
/* Reads to the end of the message. Changes the variables only if `store`. */
void tickrig_get_signals(tickrig_reader *in, const tickrig_signal *signals, size_t count,
                         bool store);

/* These return the end of what they wrote. The caller has made sure of the room. */
uint8_t *tickrig_put_u32(uint8_t *out, uint32_t value);
uint8_t *tickrig_put_varint32(uint8_t *out, uint32_t value);
uint8_t *tickrig_put_signals(uint8_t *out, const tickrig_signal *signals, size_t count);

/* The most bytes that these signals can take in a message. */
uint32_t tickrig_signals_max_bytes(const tickrig_signal *signals, size_t count);
void tickrig_zero_signals(const tickrig_signal *signals, size_t count);

/* Start from TICKRIG_CRC_START, and invert the result. */
#define TICKRIG_CRC_START UINT32_C(0xFFFFFFFF)
uint32_t tickrig_crc_add(uint32_t crc, uint8_t byte);
uint32_t tickrig_crc_add_all(uint32_t crc, const uint8_t *at, const uint8_t *end);

/* Frames a message in place and returns the frame's length. The message must start 2 bytes
 * into `frame`, plus 1 for each 254 that it has with its CRC, and have 6 spare after it. */
size_t tickrig_frame(uint8_t *frame, const uint8_t *message, uint8_t *end);
/* The same, given the message's CRC, not yet inverted. */
size_t tickrig_frame_with(uint8_t *frame, const uint8_t *message, uint8_t *end, uint32_t crc);

/* Decodes the bytes between two zeros in place. Returns the message's length, or 0. */
size_t tickrig_unframe(uint8_t *bytes, size_t length);

#endif
