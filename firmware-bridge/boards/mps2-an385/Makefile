OUT ?= build
include board.mk

$(OUT)/trdc.elf: trdc.c $(BOARD_DEPS)
	$(BOARD_LINK)

ifdef GENERATED
ifeq ($(wildcard $(GENERATED)/tickrig_link.c),)
$(error $(GENERATED) was not written by `tickrig gen --lang c`)
endif
.DEFAULT_GOAL := $(OUT)/controller.elf
# Always linked, since the last image may be another folder's.
.PHONY: $(OUT)/controller.elf
$(OUT)/controller.elf: $(GENERATED_FILES) $(BOARD_SUPPORT)
	$(BOARD_LINK) $(GENERATED_CFLAGS)
endif

.PHONY: clean
clean:
	rm -f $(OUT)/trdc.elf $(OUT)/controller.elf
