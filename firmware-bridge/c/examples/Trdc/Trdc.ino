// The carousel's tag reader and diverter controller (examples/carousel/carousel.hsj).
#include <tickrig.h>

static tickrig_pure done, to_1, to_2;
static tickrig_int tag;

static enum { STARTING, AWAITING_TAG, AWAITING_DONE } state;

static void resetController() { state = STARTING; }

static void react() {
  switch (state) {
    case STARTING:  // An await does not look in the tick in which it starts.
      state = AWAITING_TAG;
      break;
    case AWAITING_TAG:
      if (!tag.present) break;
      (tag.value == 1 ? to_1 : to_2).present = true;
      state = AWAITING_DONE;
      break;
    case AWAITING_DONE:
      if (done.present) state = AWAITING_TAG;
      break;
  }
}

// Serial does not say when a byte came, so there are no stamps: keep loop() short.
static bool readByte(uint8_t *byte, uint32_t *) {
  int next = Serial.read();
  if (next < 0) return false;
  *byte = static_cast<uint8_t>(next);
  return true;
}

static void writeFrame(const uint8_t *frame, size_t length) { Serial.write(frame, length); }

static uint32_t nowMicros() { return micros(); }

static const tickrig_signal inputs[] = {TICKRIG_PURE("DONE", &done), TICKRIG_INT("TAG", &tag)};
static const tickrig_signal outputs[] = {TICKRIG_PURE("TO_1", &to_1), TICKRIG_PURE("TO_2", &to_2)};
static uint8_t receiveBuffer[TICKRIG_RECEIVE_BYTES(1, 0, 1, 0, 0)];
static uint8_t replyBuffer[TICKRIG_REPLY_BYTES(2, 0, 0, 0, 0)];

static const tickrig_config config = {
  .firmware_name = "trdc-arduino",
  .inputs = inputs,
  .input_count = TICKRIG_COUNT(inputs),
  .outputs = outputs,
  .output_count = TICKRIG_COUNT(outputs),
  .constants = nullptr,
  .constant_count = 0,
  .clock_hz = 1000000,
  .clock_bits = 32,
  .stamped = false,
  .receive_buffer = receiveBuffer,
  .receive_buffer_bytes = sizeof receiveBuffer,
  .reply_buffer = replyBuffer,
  .reply_buffer_bytes = sizeof replyBuffer,
  .read = readByte,
  .write = writeFrame,
  .now = nowMicros,
  .reset = resetController,
  .react = react,
  .safe_state = nullptr,
};

static tickrig_bridge bridge;

void setup() {
  Serial.begin(115200);
  if (tickrig_init(&bridge, &config) != TICKRIG_OK) Serial.println(F("bad tickrig_config"));
}

void loop() { tickrig_poll(&bridge); }
