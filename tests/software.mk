# `make test-programs` traces real software. It is slower than `make test`, and not part of it.
.PHONY: test-programs
test-programs: all
	@tests/software/install-missing
	@BUILD='$(abspath $(BUILD))' CC='$(CC)' tests/run tests/software/programs.bats
