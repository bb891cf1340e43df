# Each part of the project has its own file in mk/. `make help` lists the targets.
MAKEFLAGS += --no-builtin-rules --no-print-directory -j$(shell nproc)
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:

BUILD ?= build
CROSS ?= i686-linux-gnu-
# Warnings are errors in CI alone, so that a newer compiler cannot break a student's build.
WARNINGS := -Wall -Wextra -Wshadow -Wno-missing-field-initializers $(if $(WERROR),-Werror)

include $(sort $(wildcard mk/*.mk))

.PHONY: all clean
all: kernel ## Build everything that `make run` needs

clean: ## Remove all that was built
	rm -rf $(BUILD)
