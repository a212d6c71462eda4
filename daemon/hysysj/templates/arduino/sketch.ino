// The board's side of the link: Serial and micros().
// This file is yours. tickrig gen does not replace it once you have changed it.
#include "board.h"
#include "tickrig_link.h"

void board_init(void) {
  Serial.begin(115200);
}

uint32_t board_now(void) {
  return micros();
}

bool board_read(uint8_t *byte, uint32_t *) {
  const int next = Serial.read();
  *byte = static_cast<uint8_t>(next);
  return next >= 0;
}

void board_write(const uint8_t *bytes, size_t length_bytes) {
  Serial.write(bytes, length_bytes);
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
