# The example controller, and a build of it for each fault in faults.c.
OUT ?= build
FAULTS := wrong-way slow lazy polled stuck-clock other-table reboot mute
include ../../firmware-bridge/boards/mps2-an385/board.mk

IMAGES := $(OUT)/trdc.elf $(FAULTS:%=$(OUT)/trdc-%.elf)

.PHONY: all clean
all: $(IMAGES)

$(OUT)/trdc.elf: $(BOARD_DIR)/trdc.c $(BOARD_DEPS)
	$(BOARD_LINK)

$(OUT)/trdc-%.elf: $(BOARD_DIR)/trdc.c faults.c Makefile $(BOARD_DEPS)
	$(BOARD_LINK) -DFAULT=$(subst -,_,$*) -Wl,--wrap=tickrig_init,--wrap=tickrig_poll,--wrap=board_sleep

clean:
	rm -f $(IMAGES)
