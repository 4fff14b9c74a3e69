## bench-allocators: hold what compare --allocator predicts against the real programs
.PHONY: bench-allocators
bench-allocators: all
	@BUILD='$(abspath $(BUILD))' tests/bench/allocators
