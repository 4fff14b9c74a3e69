# Installing, and the source archive. docs/install.md describes the variables.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
LDCONFIG ?= PATH="$$PATH:/sbin:/usr/sbin" ldconfig
CC_FOR_BUILD ?= cc

HEADERS := $(wildcard core/include/heaptrace/*.h)
ARCHIVE := $(BUILD)/heaptrace-$(VERSION).tar.gz
SHIPPED := Makefile README.md core preload tools tests docs .[!.]*

.PHONY: install uninstall dist always

# The tool finds its library by a relative path, so that an installed tree can be moved. The stamp
# changes only with that path, and rebuilds what uses it.
LIBRARY_FROM_BIN := $(shell realpath -ms --relative-to="$(BINDIR)" "$(LIBDIR)")
LIBRARY_FINDERS := $(patsubst %.c,$(BUILD)/obj/%.o,$(shell grep -rl --include='*.c' HT_LIBRARY_FROM_BIN tools))
$(LIBRARY_FINDERS): COMPILE += -DHT_LIBRARY_FROM_BIN='"$(LIBRARY_FROM_BIN)"'
$(LIBRARY_FINDERS): $(BUILD)/library-from-bin
$(BUILD)/library-from-bin: always
	@mkdir -p $(@D)
	@echo '$(LIBRARY_FROM_BIN)' | cmp -s - $@ || echo '$(LIBRARY_FROM_BIN)' >$@

# The tool writes its own man page and completion. One built for another processor cannot, so then a
# native one is built to do it.
define describe
$< help $(1) >$@ 2>/dev/null || { \
    $(MAKE) BUILD=$(BUILD)/native CC='$(CC_FOR_BUILD)' AR=ar CFLAGS= CPPFLAGS= LDFLAGS= $(BUILD)/native/heaptrace && \
    $(BUILD)/native/heaptrace help $(1) >$@; }
endef

$(BUILD)/heaptrace.1: $(BUILD)/heaptrace
	$(call describe,--man)

$(BUILD)/heaptrace.bash: $(BUILD)/heaptrace | $(BUILD)/heaptrace.1
	$(call describe,--completion)

# The loader's cache is the system's, so only root refreshes it, and not for a staged install.
refresh_loader = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then $(LDCONFIG) || true; fi

## install: install under PREFIX, /usr/local by default; uninstall undoes it
install: all $(BUILD)/heaptrace.1 $(BUILD)/heaptrace.bash
	install -D -m 755 $(BUILD)/heaptrace "$(DESTDIR)$(BINDIR)/heaptrace"
	install -D -m 755 $(BUILD)/libheaptrace.so "$(DESTDIR)$(LIBDIR)/libheaptrace.so"
	install -D -m 644 $(BUILD)/libheaptrace-core.a "$(DESTDIR)$(LIBDIR)/libheaptrace-core.a"
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)/heaptrace" $(HEADERS)
	install -D -m 644 $(BUILD)/heaptrace.1 "$(DESTDIR)$(MANDIR)/man1/heaptrace.1"
	install -D -m 644 $(BUILD)/heaptrace.bash "$(DESTDIR)$(DATADIR)/bash-completion/completions/heaptrace"
	printf '%s\n' "libdir=$(LIBDIR)" "includedir=$(INCLUDEDIR)" '' \
	    'Name: heaptrace' 'Description: A simulated heap and a shared arena' 'Version: $(VERSION)' \
	    'Cflags: "-I$${includedir}"' 'Libs: "-L$${libdir}" -lheaptrace-core -pthread' \
	    | install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/heaptrace.pc"
	@$(refresh_loader)
	@[ -n "$(DESTDIR)" ] || [ -z "$$(LD_TRACE_LOADED_OBJECTS=1 \
	    LD_PRELOAD=libheaptrace.so /bin/sh 2>&1 >/dev/null)" ] || \
	    echo "The loader does not search $(LIBDIR): use heaptrace run, or give LD_PRELOAD the full path."

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/heaptrace" \
	    "$(DESTDIR)$(LIBDIR)/libheaptrace.so" \
	    "$(DESTDIR)$(LIBDIR)/libheaptrace-core.a" \
	    "$(DESTDIR)$(LIBDIR)/pkgconfig/heaptrace.pc" \
	    "$(DESTDIR)$(MANDIR)/man1/heaptrace.1" \
	    "$(DESTDIR)$(DATADIR)/bash-completion/completions/heaptrace" \
	    $(patsubst core/include/%,"$(DESTDIR)$(INCLUDEDIR)/%",$(HEADERS))
	@rmdir "$(DESTDIR)$(INCLUDEDIR)/heaptrace" 2>/dev/null || true
	@$(refresh_loader)

## dist: pack the sources
# In a clone, only the files that git knows: a stray trace must not be shipped.
dist:
	@mkdir -p $(BUILD)
	if [ -e .git ]; then git ls-files; else find $(wildcard $(SHIPPED)) ! -type d; fi >$(BUILD)/shipped
	LC_ALL=C sort -o $(BUILD)/shipped $(BUILD)/shipped
	tar --create --file $(ARCHIVE) --use-compress-program 'gzip -9n' --owner 0 --group 0 --numeric-owner \
	    --mode go-w,a+rX --transform 's,^,heaptrace-$(VERSION)/,S' --files-from $(BUILD)/shipped
