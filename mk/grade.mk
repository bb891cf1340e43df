# Grading. This file is read before those that use WARNINGS.

# In a student's tree, the functions that are not yet written leave names unused.
ifneq ($(wildcard .octavo-lab.json),)
WARNINGS += -Wno-unused-parameter -Wno-unused-function -Wno-unused-const-variable \
    -Wno-unused-variable
endif

.PHONY: grade kernel-compiler
grade: ## Grade a student's tree, or LAB=NAME (ONLY=TASK for one task's tests)
	@tools/octavo grade $(LAB) $(if $(ONLY),--only '$(ONLY)') $(ARGS)

# For the grader, which keeps a cache of its own.
kernel-compiler:
	@echo '$(KERNEL_CXX) $(KERNEL_FLAGS) $(KERNEL_CXXFLAGS)'
