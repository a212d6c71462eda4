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
BOARD_SUPPORT := $(addprefix $(BOARD_DIR)/,startup.c memory.c board.c board.h link.ld board.mk)
BOARD_DEPS := $(BOARD_SUPPORT) $(TICKRIG_SOURCES) $(TICKRIG_HEADERS)

# For the folder from tickrig gen that GENERATED names. It brings its own copy of the bridge.
# Our board.h goes first, so its include guard shuts out the folder's.
GENERATED_FILES = $(filter-out %/board.c %/board.h,$(wildcard $(GENERATED)/*.[ch]))
GENERATED_CFLAGS = -include $(BOARD_DIR)/board.h -iquote $(GENERATED)

define BOARD_LINK
@mkdir -p $(@D)
$(BOARD_CC) $(BOARD_CFLAGS) $(CFLAGS) $(filter %.c,$^) $(BOARD_LDFLAGS) $(LDFLAGS) -lgcc -o $@
endef
