# Installs the packages that the goals need. This happens while the Makefile is read, so that it is
# over before any parallel job wants a compiler.
purpose_all := build
purpose_run := run
purpose_iso := run
purpose_debug := debug
purpose_sim := native
purpose_model := native
purpose_test := test
purpose_test-host := test
purpose_test-sim := test
purpose_test-model := test
purpose_test-O0 := test
purpose_test-clang := test clang
purpose_test-bochs := test bochs
purpose_grade := grade
purpose_test-labs := test
purpose_test-report := browser
purpose_products := package
purpose_install := package $(if $(DESTDIR),,debug report grade)
purpose_deb := deb
purpose_test-fresh := fresh
purpose_lint := lint
purpose_setup := all

PURPOSES := $(foreach goal,$(or $(MAKECMDGOALS),all),$(purpose_$(goal)))
PURPOSES += $(and $(strip $(PURPOSES)),$(CLANG),clang)
DRY_RUN := $(findstring n,$(filter-out -%,$(firstword $(MAKEFLAGS))))
ifneq ($(and $(strip $(PURPOSES)),$(if $(DRY_RUN),,yes)),)
ifneq ($(shell SETUP='$(SETUP)' CROSS='$(CROSS)' tools/setup $(PURPOSES) && echo done),done)
$(error Packages are missing: see above)
endif
endif

.PHONY: setup
setup: ## Install every package that the project uses (SETUP=no only names them)
	@echo "All packages are installed."
