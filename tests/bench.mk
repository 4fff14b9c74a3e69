## bench: measure beside heaptrack; PARTS picks some of the benchmarks
.PHONY: bench
bench: all
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/bench/run $(PARTS)

# `make bench-logs` shows how the time to read a device's log grows with its lines.
.PHONY: bench-logs
bench-logs: all
	@BUILD='$(abspath $(BUILD))' tests/bench/logs
