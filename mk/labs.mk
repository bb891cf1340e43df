# The test of the grader. It is no part of a student's tree.
.PHONY: test-labs
test-labs: ## Grade each lab's solution, starter and wrong solutions (ONLY='cow swap' for some)
	@tests/labs/check.py $(ONLY)
