## bench-scan: how long a scan stops the program, beside LeakSanitizer
.PHONY: bench-scan
bench-scan: all
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/bench/scan
