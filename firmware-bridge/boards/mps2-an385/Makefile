OUT ?= build
include board.mk

$(OUT)/trdc.elf: trdc.c $(BOARD_DEPS)
	$(BOARD_LINK)

.PHONY: clean
clean:
	rm -f $(OUT)/trdc.elf
