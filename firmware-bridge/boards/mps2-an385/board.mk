# Include this file to build an application for the board, with the bridge:
#
#   app.elf: app.c $(BOARD_DEPS)
#   	$(BOARD_LINK)
#
# BOARD_LINK compiles every .c prerequisite. CFLAGS and LDFLAGS add to its own flags.
BOARD_DIR := $(patsubst %/,%,$(dir $(lastword $(MAKEFILE_LIST))))
include $(BOARD_DIR)/../../c/tickrig.mk

BOARD_CC ?= arm-none-eabi-gcc
BOARD_CFLAGS := -mcpu=cortex-m3 -mthumb -std=c99 -Os -g -ffreestanding \
	-ffunction-sections -fdata-sections -Wall -Wextra -Wpedantic -Wconversion -Werror \
	-I$(BOARD_DIR) $(TICKRIG_CFLAGS)
BOARD_LDFLAGS := -nostdlib -T$(BOARD_DIR)/link.ld -Wl,--gc-sections
BOARD_DEPS := $(addprefix $(BOARD_DIR)/,startup.c board.c board.h link.ld board.mk) \
	$(TICKRIG_SOURCES) $(TICKRIG_HEADERS)

define BOARD_LINK
@mkdir -p $(@D)
$(BOARD_CC) $(BOARD_CFLAGS) $(CFLAGS) $(filter %.c,$^) $(BOARD_LDFLAGS) $(LDFLAGS) -lgcc -o $@
endef
