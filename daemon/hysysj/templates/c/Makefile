# Builds the controller as a Linux program. This file is yours.
CFLAGS ?= -O2

controller: $(wildcard *.c *.h)
	$(CC) -std=c99 -Wall -Wextra $(CFLAGS) $(filter %.c,$^) -lm -o $@
