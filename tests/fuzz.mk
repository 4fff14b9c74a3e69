## fuzz: run libFuzzer, with ASan and UBSan, on each parser in turn; fuzz-NAME on one
# The corpus grows in build/fuzz/corpus/, and an input that fails is left in build/fuzz/.
FUZZ_SECONDS ?= 300
FUZZ_CC ?= clang
FUZZ_TARGETS := $(filter-out fuzz,$(basename $(notdir $(wildcard tests/fuzz/*.c))))
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all

.PHONY: fuzz $(FUZZ_TARGETS:%=fuzz-%)
fuzz:
	@for target in $(FUZZ_TARGETS); do $(MAKE) --no-print-directory fuzz-$$target || exit; done

$(FUZZ_TARGETS:%=fuzz-%): fuzz-%: all
	@$(MAKE) -s BUILD=$(BUILD)/fuzz CC='$(FUZZ_CC)' CFLAGS='$(FUZZ_CFLAGS)' $(BUILD)/fuzz/fuzzers/$*
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/fuzz/seed $* $(BUILD)/fuzz/corpus/$*
	$(BUILD)/fuzz/fuzzers/$* -max_total_time=$(FUZZ_SECONDS) -timeout=20 -close_fd_mask=3 -verbosity=0 \
	    -print_final_stats=1 -artifact_prefix=$(BUILD)/fuzz/$*- $(BUILD)/fuzz/corpus/$*

$(BUILD)/fuzzers/%: $(BUILD)/obj/tests/fuzz/%.o $(BUILD)/obj/tests/fuzz/fuzz.o $(BUILD)/libparts.a
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer $^ -o $@ -ldl -lm
