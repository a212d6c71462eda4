# The example controller, and a build of it for each fault in faults.c.
OUT ?= build
FAULTS := wrong-way slow one-item lazy polled stuck-clock other-table reboot mute
include ../../firmware-bridge/boards/mps2-an385/board.mk

IMAGES := $(OUT)/trdc.elf $(FAULTS:%=$(OUT)/trdc-%.elf)

.PHONY: all clean
all: $(IMAGES)

$(OUT)/trdc.elf: $(BOARD_DIR)/trdc.c $(BOARD_DEPS)
	$(BOARD_LINK)

$(OUT)/trdc-%.elf: $(BOARD_DIR)/trdc.c faults.c Makefile $(BOARD_DEPS)
	$(BOARD_LINK) -DFAULT=$(subst -,_,$*) -Wl,--wrap=tickrig_init,--wrap=tickrig_poll,--wrap=board_sleep

# These three take a folder from tickrig gen in GENERATED.
$(OUT)/stack.elf: stack.c $(GENERATED_FILES) $(BOARD_SUPPORT)
	$(BOARD_LINK) $(GENERATED_CFLAGS) -Wl,--wrap=link_init,--wrap=link_poll

$(OUT)/slow-open.elf: slow_open.c $(GENERATED_FILES) $(BOARD_SUPPORT)
	$(BOARD_LINK) $(GENERATED_CFLAGS) -Wl,--wrap=tickrig_init

# Only to be measured: all that link_init() and link_poll() reach, short of the board's functions.
HOOKS := board_read board_write board_now board_safe_state
$(OUT)/footprint.elf: $(filter-out %/main.c,$(GENERATED_FILES)) $(BOARD_DIR)/memory.c
	$(BOARD_LINK) $(GENERATED_CFLAGS) -Wl,--entry=link_init,--require-defined=link_poll $(HOOKS:%=-Wl,--defsym=%=0)

$(OUT)/uno: uno.c
	@mkdir -p $(@D)
	$(CC) -std=gnu99 -O2 -Wall -Wextra -Wconversion -Werror -isystem /usr/include/simavr $< -lsimavr -o $@

clean:
	rm -f $(IMAGES) $(addprefix $(OUT)/,stack.elf slow-open.elf footprint.elf uno)
