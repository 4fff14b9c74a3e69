## test-programs: trace real software, which is slower than the suite
.PHONY: test-programs
test-programs: test-build
	@tests/software/install-missing
	@$(RUN_TESTS) tests/software/*.bats
