#include "tickrig_wire.h"

#include <float.h>

enum { PURE, BOOLEAN, INT, RATIO, REAL };
enum { PRESENT = 1, NONZERO = 2 };
enum { VARINT_MAX_BYTES = 10, USB_PACKET_BYTES = 64 };

/* ---- Numbers ---- */

#if DBL_MANT_DIG == 53
typedef union { double real; uint64_t bits; } real_bits;
#define TO_WIRE(bits) (bits)
#define FROM_WIRE(bits) (bits)
#elif DBL_MANT_DIG == 24
#include "tickrig_binary32.h"
typedef union { double real; uint32_t bits; } real_bits;
#define TO_WIRE(bits) tickrig_widen(bits)
#define FROM_WIRE(bits) tickrig_narrow(bits)
#else
#error "tickrig needs a double that is IEEE 754 binary32 or binary64"
#endif

uint8_t tickrig_get_u8(tickrig_reader *in)
{
    if (in->at != in->end) return *in->at++;
    in->malformed = true;
    return 0;
}

uint32_t tickrig_get_u32(tickrig_reader *in)
{
    uint32_t value = 0;
    for (uint8_t i = 0; i < 4; i++) value = value >> 8 | (uint32_t)tickrig_get_u8(in) << 24;
    return value;
}

static uint64_t get_varint(tickrig_reader *in)
{
    const uint8_t *first = in->at;
    uint8_t last, length = 0;
    do {
        last = tickrig_get_u8(in);
        if (++length == VARINT_MAX_BYTES && last > 1) in->malformed = true;
        if (in->malformed) return 0;
    } while (last & 0x80);

    /* Highest group first, so that every shift is by a constant, and one byte needs none. */
    uint64_t value = last;
    while (--length) value = value << 7 | (first[length - 1] & 0x7Fu);
    return value;
}

uint32_t tickrig_get_varint32(tickrig_reader *in)
{
    uint64_t value = get_varint(in);
    if (value > UINT32_MAX) in->malformed = true;
    return (uint32_t)value;
}

static int64_t get_zigzag(tickrig_reader *in)
{
    uint64_t coded = get_varint(in);
    int64_t half = (int64_t)(coded >> 1);
    return coded & 1 ? ~half : half;
}

uint8_t *tickrig_put_u32(uint8_t *out, uint32_t value)
{
    for (uint8_t i = 0; i < 4; i++, value >>= 8) *out++ = (uint8_t)value;
    return out;
}

uint8_t *tickrig_put_varint32(uint8_t *out, uint32_t value)
{
    for (; value > 0x7F; value >>= 7) *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

/* 64-bit shifts are slow on 8-bit chips, so only large values pay for them. */
static uint8_t *put_varint(uint8_t *out, uint64_t value)
{
    for (; value > UINT32_MAX; value >>= 7) *out++ = (uint8_t)(value | 0x80);
    return tickrig_put_varint32(out, (uint32_t)value);
}

static uint8_t *put_zigzag(uint8_t *out, int64_t value)
{
    uint64_t doubled = (uint64_t)value << 1;
    return put_varint(out, value < 0 ? ~doubled : doubled);
}

/* ---- Signals ---- */

/* Every signal type starts with `present`, so this is where it is in all of them. */
static bool *presence(const tickrig_signal *signal)
{
    return (bool *)signal->variable;
}

static void get_signal(tickrig_reader *in, const tickrig_signal *signal, uint8_t bits, bool store)
{
    void *variable = signal->variable;
    bool nonzero = bits & NONZERO;

    if (store) *presence(signal) = bits & PRESENT;
    if (signal->type == PURE) {
        if (nonzero) in->malformed = true;
    } else if (signal->type == BOOLEAN) {
        if (store) ((tickrig_boolean *)variable)->value = nonzero;
    } else if (signal->type == INT) {
        int64_t value = nonzero ? get_zigzag(in) : 0;
        if (store) ((tickrig_int *)variable)->value = value;
    } else if (signal->type == RATIO) {
        int64_t num = nonzero ? get_zigzag(in) : 0;
        uint64_t den = nonzero ? get_varint(in) : 1;
        if (den == 0 || den > INT64_MAX) in->malformed = true;
        if (store) {
            ((tickrig_ratio *)variable)->value.num = num;
            ((tickrig_ratio *)variable)->value.den = (int64_t)den;
        }
    } else {
        real_bits value;
        value.bits = 0;
        if (nonzero) {
            uint32_t low = tickrig_get_u32(in);
            value.bits = FROM_WIRE((uint64_t)tickrig_get_u32(in) << 32 | low);
        }
        if (store) ((tickrig_real *)variable)->value = value.real;
    }
}

void tickrig_get_signals(tickrig_reader *in, const tickrig_signal *signals, size_t count,
                         bool store)
{
    const uint8_t *next_bits = in->at;
    uint8_t bits = 0;

    for (size_t i = 0; i < count; i += 4) tickrig_get_u8(in);
    for (size_t i = 0; i < count && !in->malformed; i++, bits >>= 2) {
        if (i % 4 == 0) bits = *next_bits++;
        get_signal(in, &signals[i], bits, store);
    }
    if (bits != 0 || in->at != in->end) in->malformed = true;
}

void tickrig_zero_signals(const tickrig_signal *signals, size_t count)
{
    /* With neither bit set, nothing is read. */
    tickrig_reader nothing;
    nothing.at = nothing.end = NULL;
    nothing.malformed = false;
    for (size_t i = 0; i < count; i++) get_signal(&nothing, &signals[i], 0, true);
}

/* Writes nothing for a zero, nor for a type whose value is all in its bits. */
static uint8_t *put_value(uint8_t *out, const tickrig_signal *signal)
{
    const void *variable = signal->variable;

    if (signal->type == INT) {
        int64_t value = ((const tickrig_int *)variable)->value;
        if (value != 0) out = put_zigzag(out, value);
    } else if (signal->type == RATIO) {
        const tickrig_fraction *value = &((const tickrig_ratio *)variable)->value;
        if (value->num != 0) out = put_varint(put_zigzag(out, value->num), (uint64_t)value->den);
    } else if (signal->type == REAL) {
        real_bits value;
        value.real = ((const tickrig_real *)variable)->value;
        if (value.bits != 0) {
            uint64_t wire = TO_WIRE(value.bits);
            out = tickrig_put_u32(tickrig_put_u32(out, (uint32_t)wire), (uint32_t)(wire >> 32));
        }
    }
    return out;
}

uint8_t *tickrig_put_signals(uint8_t *out, const tickrig_signal *signals, size_t count)
{
    uint8_t *end = out + (count + 3) / 4;

    for (size_t i = 0; i < count; i++) {
        const tickrig_signal *signal = &signals[i];
        const uint8_t *start = end;
        end = put_value(end, signal);
        bool nonzero = signal->type == BOOLEAN ? ((const tickrig_boolean *)signal->variable)->value
                                               : end != start;
        unsigned bits = (*presence(signal) ? PRESENT : 0u) | (nonzero ? NONZERO : 0u);
        out[i / 4] = (uint8_t)(i % 4 == 0 ? bits : out[i / 4] | bits << i % 4 * 2);
    }
    return end;
}

uint32_t tickrig_signals_max_bytes(const tickrig_signal *signals, size_t count)
{
    static const uint8_t value_bytes[] = {0, 0, VARINT_MAX_BYTES, 2 * VARINT_MAX_BYTES, 8};
    uint32_t bytes = (uint32_t)((count + 3) / 4);
    for (size_t i = 0; i < count; i++) bytes += value_bytes[signals[i].type];
    return bytes;
}

/* ---- Frames ---- */

/* On AVR, a table that is only const is copied to RAM. */
#if defined(__FLASH) && !defined(__STRICT_ANSI__) && !defined(__cplusplus)
#define IN_FLASH __flash
#else
#define IN_FLASH
#endif

/* Part of a reply's CRC comes after the last reading of the clock, and goes uncounted. The
 * usual table of 256 is linear: each entry is the XOR of those for its two nibbles. */
static const IN_FLASH uint32_t crc_of_low_nibble[16] = {
    0x00000000, 0x77073096, 0xEE0E612C, 0x990951BA, 0x076DC419, 0x706AF48F, 0xE963A535, 0x9E6495A3,
    0x0EDB8832, 0x79DCB8A4, 0xE0D5E91E, 0x97D2D988, 0x09B64C2B, 0x7EB17CBD, 0xE7B82D07, 0x90BF1D91,
};
static const IN_FLASH uint32_t crc_of_high_nibble[16] = {
    0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
    0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
};

uint32_t tickrig_crc_add(uint32_t crc, uint8_t byte)
{
    uint8_t index = (uint8_t)(crc ^ byte), high = index >> 4;
    return crc >> 8 ^ crc_of_low_nibble[index & 15] ^ crc_of_high_nibble[high];
}

uint32_t tickrig_crc_add_all(uint32_t crc, const uint8_t *at, const uint8_t *end)
{
    while (at != end) crc = tickrig_crc_add(crc, *at++);
    return crc;
}

size_t tickrig_frame(uint8_t *frame, const uint8_t *message, uint8_t *end)
{
    return tickrig_frame_with(frame, message, end, tickrig_crc_add_all(TICKRIG_CRC_START, message, end));
}

size_t tickrig_frame_with(uint8_t *frame, const uint8_t *message, uint8_t *end, uint32_t crc)
{
    uint8_t *code = frame + 1, *out = frame + 2;

    end = tickrig_put_u32(end, ~crc);
    frame[0] = 0;
    while (message != end) {
        uint8_t byte = *message++;
        if (byte != 0) *out++ = byte;
        if (byte == 0 || (out - code == COBS_FULL_BLOCK && message != end)) {
            *code = (uint8_t)(out - code);
            code = out++;
        }
    }
    *code = (uint8_t)(out - code);
    *out++ = 0;
    if ((size_t)(out - frame) % USB_PACKET_BYTES == 0) *out++ = 0;
    return (size_t)(out - frame);
}

size_t tickrig_unframe(uint8_t *bytes, size_t length)
{
    /* The CRC of any message followed by its own CRC. */
    const uint32_t residue = UINT32_C(0x2144DF1C);
    uint8_t *out = bytes;
    uint8_t code = COBS_FULL_BLOCK, left = 0;

    for (size_t i = 0; i < length; i++) {
        uint8_t byte = bytes[i];
        if (left != 0) {
            *out++ = byte;
        } else {
            if (code != COBS_FULL_BLOCK) *out++ = 0;
            code = left = byte;
        }
        left--;
    }
    length = (size_t)(out - bytes);
    if (left != 0 || length <= CRC_BYTES) return 0;
    return ~tickrig_crc_add_all(TICKRIG_CRC_START, bytes, out) == residue ? length - CRC_BYTES : 0;
}
