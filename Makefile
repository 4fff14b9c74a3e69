# `make` builds into build/. `make help` lists the other targets.
BUILD ?= build
CFLAGS ?= -O2 -g
VERSION := $(shell sed -n 's/.*HT_VERSION "\(.*\)"/\1/p' core/base/version.h)

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
            -Wformat=2 -Wundef -Wvla -Wwrite-strings
LANGUAGE := -std=c11 -D_GNU_SOURCE -I. -Icore/include
# -fexceptions lets bad_alloc and thread cancellation pass through our frames.
# Vectorised copies of a structure that was just filled wait for its stores: a fifth of a hook's time.
CODEGEN := -fno-tree-slp-vectorize -pthread -fPIC -fvisibility=hidden -fexceptions -fasynchronous-unwind-tables
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CODEGEN) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS) -Wl,-z,relro,-z,now

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))
CORE_OBJECTS := $(call objects,core)
PRELOAD_OBJECTS := $(call objects,preload)
TOOL_OBJECTS := $(call objects,tools)

# Commands are shown only with V=1.
ifneq ($(V),1)
.SILENT:
endif
SAY := $(if $(findstring s,$(firstword -$(MAKEFLAGS))),:,echo)

.PHONY: all clean help
.DELETE_ON_ERROR:
all: $(BUILD)/libheaptrace.so $(BUILD)/heaptrace $(BUILD)/libheaptrace-core.a

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BUILD)/libheaptrace-core.a: $(CORE_OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/libheaptrace.so: $(PRELOAD_OBJECTS) $(BUILD)/libheaptrace-core.a
	$(LINK) -shared -Wl,-z,defs,-z,nodelete,--exclude-libs,ALL,-soname,libheaptrace.so \
		-Wl,--wrap=mmap,--wrap=munmap,--wrap=mremap $^ -o $@ -ldl
	@$(SAY) Built $@

$(BUILD)/heaptrace: $(TOOL_OBJECTS) $(BUILD)/libheaptrace-core.a
	$(LINK) $^ -o $@ -ldl -lm
	@$(SAY) Built $@

clean:
	rm -rf $(BUILD)

# Each target describes itself on a line that starts with two number signs.
## all: build the library and the tool; V=1 shows the commands
## clean: remove build/
help:
	@cat Makefile tools/*.mk tests/*.mk | sed -n 's/^## //p' | awk -F ': ' '{ printf "make %-18s %s\n", $$1, $$2 }'

include $(wildcard tools/*.mk tests/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
