// A mock of the part of Arduino_CAN that a generated sketch uses. To the host it is an slcan
// adapter on Serial, with the sketch as the only other node of its bus.
#pragma once
#include <Arduino.h>

enum class CanBitRate : long { BR_125k = 125000, BR_250k = 250000, BR_500k = 500000, BR_1000k = 1000000 };

const uint32_t MOCK_EXTENDED = 0x80000000;
inline uint32_t CanStandardId(uint32_t id) { return id & 0x7FF; }
inline uint32_t CanExtendedId(uint32_t id) { return MOCK_EXTENDED | (id & 0x1FFFFFFF); }

struct CanMsg {
  uint32_t id = 0;
  uint8_t data_length = 0, data[8] = {};

  CanMsg() = default;
  CanMsg(uint32_t id, uint8_t length, const uint8_t *bytes) : id(id), data_length(length) {
    memcpy(data, bytes, length);
  }
};

class MockCan {
 public:
  bool begin(CanBitRate) {
    Serial.begin(115200);
    return true;
  }

  size_t available() {
    while (!has_frame && Serial.available()) {
      const char next = Serial.read();
      if (next == '\r') obey();
      else if (length < sizeof line) line[length++] = next;
    }
    return has_frame;
  }

  CanMsg read() {
    has_frame = false;
    return frame;
  }

  int write(const CanMsg &sent) {
    // As with one mailbox, a frame is refused while the last is on its way.
    if (Serial.availableForWrite() < SERIAL_TX_BUFFER_SIZE - 1) return -1;
    const bool is_extended = sent.id & MOCK_EXTENDED;
    Serial.write(is_extended ? 'T' : 't');
    put(sent.id & ~MOCK_EXTENDED, is_extended ? 8 : 3);
    put(sent.data_length, 1);
    for (uint8_t i = 0; i < sent.data_length; i++) put(sent.data[i], 2);
    Serial.write('\r');
    return 1;
  }

 private:
  void put(uint32_t value, uint8_t digits) {
    while (digits--) Serial.write("0123456789ABCDEF"[value >> 4 * digits & 15]);
  }

  uint32_t take(const char *&at, uint8_t digits) {
    uint32_t value = 0;
    for (; digits--; at++) value = value << 4 | (*at <= '9' ? *at - '0' : (*at | ' ') - 'a' + 10);
    return value;
  }

  void obey() {
    const char *at = line + 1;
    has_frame = length != 0 && (line[0] == 't' || line[0] == 'T');
    length = 0;
    if (has_frame) {
      frame.id = line[0] == 't' ? take(at, 3) : CanExtendedId(take(at, 8));
      frame.data_length = take(at, 1);
      for (uint8_t i = 0; i < frame.data_length; i++) frame.data[i] = take(at, 2);
    } else {
      Serial.write('\r');
    }
  }

  char line[32];
  uint8_t length = 0;
  CanMsg frame;
  bool has_frame = false;
};

static MockCan CAN;
