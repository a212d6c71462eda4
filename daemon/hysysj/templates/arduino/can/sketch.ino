// The board's side of the link: Arduino_CAN and micros().
// This file is yours. tickrig gen does not replace it once you have changed it.
#include <Arduino_CAN.h>

#include "board.h"
#include "tickrig_link.h"

// The id as CanMsg holds it, with the bit that says how wide it is.
static uint32_t can_id(uint32_t number) {
  return LINK_EXTENDED_IDS ? CanExtendedId(number) : CanStandardId(number);
}

void board_init(void) {
  if (!CAN.begin(static_cast<CanBitRate>(LINK_BITRATE))) {
    for (;;) delay(1000);
  }
}

uint32_t board_now(void) {
  return micros();
}

bool board_receive(uint8_t *data, size_t *length_bytes, uint32_t *) {
  while (CAN.available()) {
    const CanMsg frame = CAN.read();
    if (frame.id != can_id(LINK_REQUEST_ID)) continue;
    memcpy(data, frame.data, frame.data_length);
    *length_bytes = frame.data_length;
    return true;
  }
  return false;
}

bool board_send(const uint8_t *data, size_t length_bytes) {
  return CAN.write(CanMsg(can_id(LINK_REPLY_ID), static_cast<uint8_t>(length_bytes), data)) > 0;
}

void board_safe_state(void) {
  // Switch off whatever the controller drives.
}

void setup() {
  board_init();
  link_init();
}

// Time spent here between two polls counts as reaction time, so never call delay().
void loop() {
  if (link_poll()) {
    // The out_ variables of tickrig_link.h now hold this tick's outputs.
  }
}
