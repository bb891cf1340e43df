# The kernel. Each variant is built in a folder of its own.
OPT ?= -O2
CHECKED := $(if $(filter 1,$(CHECK)),1,0)
KERNEL_DIR := $(BUILD)/kernel$(if $(filter 1,$(CHECK)),-check)

KERNEL_SOURCES := $(sort $(shell find boot arch kernel lib -name '*.cpp' -o -name '*.S' 2>/dev/null))
KERNEL_OBJECTS := $(KERNEL_SOURCES:%=$(KERNEL_DIR)/%.o)

# Every default that distributions change is spelled out.
KERNEL_FLAGS := -I. -march=i686 -ffreestanding -fno-pie -fno-stack-protector \
    -fno-stack-clash-protection -fcf-protection=none -U_FORTIFY_SOURCE -mgeneral-regs-only \
    -mregparm=3 -freg-struct-return -mpreferred-stack-boundary=2 -fno-omit-frame-pointer \
    -fno-asynchronous-unwind-tables -fno-strict-aliasing -ffunction-sections -fdata-sections \
    -g $(OPT) -DOCTAVO_CHECKED=$(CHECKED)
KERNEL_CXXFLAGS := -std=c++20 -fbuiltin -fno-exceptions -fno-rtti -fno-threadsafe-statics $(WARNINGS)

$(KERNEL_DIR)/%.cpp.o: %.cpp
	@mkdir -p $(@D)
	@echo "  CXX  $<"
	@$(CROSS)g++ $(KERNEL_FLAGS) $(KERNEL_CXXFLAGS) -MMD -MP -c $< -o $@

$(KERNEL_DIR)/%.S.o: %.S
	@mkdir -p $(@D)
	@echo "  AS   $<"
	@$(CROSS)g++ $(KERNEL_FLAGS) -MMD -MP -c $< -o $@

$(KERNEL_DIR)/octavo.elf: $(KERNEL_OBJECTS) linker.ld
	@echo "  LINK $@"
	@$(CROSS)g++ -nostdlib -static -no-pie -Wl,--build-id=sha1,--gc-sections,-z,noexecstack \
	    -T linker.ld $(KERNEL_OBJECTS) -lgcc -o $@

.PHONY: kernel
kernel: $(KERNEL_DIR)/octavo.elf

-include $(KERNEL_OBJECTS:.o=.d)
