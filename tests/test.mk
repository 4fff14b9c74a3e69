## test: run the quick tests; TESTS=tests/AREA/NAME.bats runs all of one file
## test-all: run every test, with the sanitizers, the installs and the real programs
# The long files start first, so that no processor is idle at the end.
LONG_TESTS := $(addprefix tests/,$(addsuffix .bats,page/browser attach/safety heap/heap scan/exit analysis/runs \
    recording/collector analysis/predictions inputs/logs symbols/lines analysis/spaces heap/size sampling/estimates))
HEAVY_TESTS := tests/cli/install.bats $(wildcard tests/software/*.bats)
QUICK_TESTS := $(LONG_TESTS) $(filter-out $(LONG_TESTS) $(HEAVY_TESTS),$(wildcard tests/*/*.bats))

RUN_TESTS = BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/run

.PHONY: test test-all test-build
test: test-build
	@$(RUN_TESTS) $(or $(TESTS),--quick $(QUICK_TESTS))

test-all: test-build
	@$(if $(TESTS),,tests/software/install-missing)
	@TEST_SANITIZE=1 $(RUN_TESTS) $(or $(TESTS),$(HEAVY_TESTS) $(QUICK_TESTS))

# On every processor, unless the caller has chosen.
test-build:
	@$(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j"$$(nproc)") all

# Everything but main and the hooks, for the C tests. build_unit in helpers/common.bash asks for these.
$(BUILD)/libparts.a: $(CORE_OBJECTS) $(filter-out %/tools/main.o,$(TOOL_OBJECTS)) \
                     $(filter-out $(BUILD)/obj/preload/hooks/%,$(PRELOAD_OBJECTS))
	rm -f $@
	$(AR) qcs $@ $^

.PRECIOUS: $(BUILD)/obj/tests/%.o
$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libparts.a
	@mkdir -p $(@D)
	$(LINK) $^ -o $@ -ldl -lm
