## lint: check layers, layout, warnings and scripts; FILES='FILE...' checks only those C files
## format: mend the layout of the C files
FILES ?= $(shell find core preload tools tests -name '*.[ch]' -o -name '*.cpp')
SHELL_SCRIPTS = $(shell grep -rlE '^\#!/.*(sh|bats)$$|^\# shellcheck shell' .ci tests tools --exclude-dir=fixtures)
TIDY := $(patsubst %,lint-tidy/%,$(filter %.c %.cpp,$(FILES)))
# Steps that the path analyser may take in one function. Its own default, 225000, makes linting take minutes.
ANALYZER_STEPS ?= 40000
ANALYZER := -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_STEPS)

.PHONY: lint lint-layers lint-format lint-compiler lint-tidy lint-shell format $(TIDY)
lint: lint-layers lint-format lint-compiler lint-tidy lint-shell

lint-layers:
	@tests/lint-layers

lint-format:
	@clang-format --dry-run --Werror $(FILES)

format:
	@clang-format -i $(FILES)

lint-compiler:
	@$(MAKE) -s BUILD=$(BUILD)/strict CFLAGS='-O2 -Werror' all

lint-tidy: $(TIDY)
$(TIDY): lint-tidy/%:
	@report=$$(clang-tidy --quiet $* -- $(ANALYZER) \
	    $(if $(filter %.c,$*),$(LANGUAGE),-std=c++17 -fsized-deallocation -I. -Icore/include) 2>&1) \
	    || { printf '%s\n' "$$report" | grep -A2 error:; exit 1; }

lint-shell:
	@shellcheck --external-sources --source-path=SCRIPTDIR $(SHELL_SCRIPTS)
