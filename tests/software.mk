## test-programs: trace real software, which is slower than the suite
.PHONY: test-programs
test-programs: all
	@tests/software/install-missing
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/run tests/software/*.bats
