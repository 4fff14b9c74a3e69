# The benchmarks beside heaptrack. PARTS picks some of workloads, startup and scaling.
.PHONY: bench
bench: all
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/bench/run $(PARTS)
