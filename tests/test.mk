## test: run the test suite; TESTS=tests/AREA/NAME.bats runs one file
TESTS ?= $(filter-out tests/software/%,$(wildcard tests/*/*.bats))

.PHONY: test
test: all
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/run $(TESTS)

# Everything but main and the hooks, for the C tests. build_unit in helpers/common.bash asks for these.
$(BUILD)/libparts.a: $(CORE_OBJECTS) $(filter-out %/tools/main.o,$(TOOL_OBJECTS)) \
                     $(filter-out $(BUILD)/obj/preload/hooks/%,$(PRELOAD_OBJECTS))
	rm -f $@
	$(AR) qcs $@ $^

.PRECIOUS: $(BUILD)/obj/tests/%.o
$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libparts.a
	@mkdir -p $(@D)
	$(LINK) $^ -o $@ -ldl -lm
