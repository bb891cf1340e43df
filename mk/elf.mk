# The fuzzer for the ELF parser. It starts from the headers of a real program.
ELF_FUZZ_DIR := $(BUILD)/fuzz/elf

$(ELF_FUZZ_DIR)/fuzzer: tests/fuzz/elf.cpp kernel/proc/elf.cpp kernel/proc/elf.h
	@mkdir -p $(@D)/corpus
	@echo "  LINK $@"
	@clang++ -std=c++20 -I. $(WARNINGS) -O1 -g -fsanitize=fuzzer,address,undefined \
	    -fno-sanitize-recover=all $(filter %.cpp,$^) -o $@

FUZZ_SECONDS ?= 60
.PHONY: fuzz-elf
fuzz-elf: $(ELF_FUZZ_DIR)/fuzzer userland ## Fuzz the ELF parser for FUZZ_SECONDS
	@head -c 2200 $(USER_DIR)/box > $(<D)/corpus/seed
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=2200 -artifact_prefix=$(<D)/ $(<D)/corpus
