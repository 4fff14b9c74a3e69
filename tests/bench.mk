## bench: measure beside heaptrack; PARTS picks some of the benchmarks
.PHONY: bench
bench: all
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/bench/run $(PARTS)
