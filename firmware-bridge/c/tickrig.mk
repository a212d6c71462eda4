# Include this file, add $(TICKRIG_SOURCES) to your C sources and $(TICKRIG_CFLAGS) to your
# flags, and let your objects depend on $(TICKRIG_HEADERS). It defines no rules.
# For a link on CAN, add $(TICKRIG_CAN_SOURCES) as well.
TICKRIG_DIR := $(patsubst %/,%,$(dir $(lastword $(MAKEFILE_LIST))))
TICKRIG_SOURCES := $(TICKRIG_DIR)/src/tickrig.c $(TICKRIG_DIR)/src/tickrig_wire.c
TICKRIG_CAN_SOURCES := $(TICKRIG_DIR)/src/tickrig_can.c
TICKRIG_HEADERS := $(wildcard $(TICKRIG_DIR)/src/*.h)
TICKRIG_CFLAGS := -I$(TICKRIG_DIR)/src
