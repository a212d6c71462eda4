/* What tickrig_can.h promises of a bad configuration. */
#include <assert.h>

#include "tickrig_can.h"

static unsigned calls;

static bool receive(uint8_t *data, size_t *length, uint32_t *stamp)
{
    (void)data, (void)length, (void)stamp;
    calls++;
    return false;
}

static bool send(const uint8_t *data, size_t length)
{
    (void)data, (void)length;
    calls++;
    return true;
}

static uint32_t now(void)
{
    return 0;
}

static void expect(tickrig_status status, tickrig_can_config config, tickrig_config bridge)
{
    static const uint8_t boot[] = {0x00, 0x06, 0x85, 0x22, 0x98, 0xD0, 0x4F, 0x00};
    tickrig_can can;
    uint8_t byte;
    uint32_t stamp;

    calls = 0;
    assert(tickrig_can_init(&can, &config, &bridge) == status);
    assert(!tickrig_can_read(&can, &byte, &stamp));
    tickrig_can_write(&can, boot, sizeof boot);
    assert(calls == (status == TICKRIG_OK ? 2 : 0));
}

#define EXPECT_AFTER(change, status)         \
    do {                                     \
        tickrig_can_config can = good_can;   \
        tickrig_config bridge = good_bridge; \
        change;                              \
        expect(status, can, bridge);         \
    } while (0)

int main(void)
{
    static uint8_t buffer[TICKRIG_CAN_BYTES(32)];
    const tickrig_can_config good_can = {false, buffer, sizeof buffer, receive, send};
    const tickrig_config good_bridge = {
        .clock_hz = 1, .clock_bits = 8, .receive_buffer_bytes = 32, .now = now};

    expect(TICKRIG_OK, good_can, good_bridge);
    EXPECT_AFTER(bridge.clock_hz = 0, TICKRIG_BAD_CLOCK);
    EXPECT_AFTER(bridge.clock_bits = 7, TICKRIG_BAD_CLOCK);
    EXPECT_AFTER(bridge.clock_bits = 33, TICKRIG_BAD_CLOCK);
    EXPECT_AFTER(bridge.now = NULL, TICKRIG_MISSING_HOOK);
    EXPECT_AFTER(can.receive = NULL, TICKRIG_MISSING_HOOK);
    EXPECT_AFTER(can.send = NULL, TICKRIG_MISSING_HOOK);
    EXPECT_AFTER(can.buffer = NULL, TICKRIG_SMALL_CAN_BUFFER);
    EXPECT_AFTER(can.buffer_bytes--, TICKRIG_SMALL_CAN_BUFFER);
    return 0;
}
