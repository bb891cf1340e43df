# tests/run.py builds what it needs itself, so that a build failure is counted too.
.PHONY: test test-bochs test-clang test-O0
test: ## Run the tests (ONLY=PATTERN for some)
	@tests/run.py $(ONLY)

test-bochs: ## Run the guest tests under Bochs
	@EMULATOR=bochs tests/run.py $(or $(ONLY),guest/)

test-clang: ## Run the guest tests on a kernel built by Clang
	@COMPILER=clang tests/run.py $(or $(ONLY),guest/)

test-O0: ## Run the guest tests on a kernel built with -O0
	@OPT=-O0 tests/run.py $(or $(ONLY),guest/)
