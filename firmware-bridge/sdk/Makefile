# Builds every *.c here and in src/ into a SideCharge app: build/app.elf and build/app.bin.
#
#   make CC=clang                 the compiler: arm-none-eabi-gcc if installed, else clang with lld
#   make VERSION=7                the build number, 0 to 255
#   make ABI=4                    the version of the callback table, 3 or 4
#   make BUILD=build/v7           the output folder
#   make DEFINES="-DONE -DTWO=2"  more flags for the compiler
#   make KEEP_LAYOUT=v6/app.elf   keeps that build's addresses, for a small delta; needs sidetwin

VERSION = 1
ABI = 3
BUILD = build
DEFINES =
KEEP_LAYOUT =

# The environment's CC is the host's compiler, so only the command line overrides this.
CC := $(if $(shell command -v arm-none-eabi-gcc),arm-none-eabi-gcc,clang)

SOURCES := $(sort $(wildcard *.c src/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)

CPU = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
CFLAGS = -std=gnu11 -g -Os -fomit-frame-pointer -ffunction-sections -fdata-sections -Wall -Wextra
SCRIPT = $(if $(KEEP_LAYOUT),$(BUILD)/layout.ld,app.ld)
LDFLAGS = -T $(SCRIPT) -Wl,--gc-sections -Wl,--nmagic
SETTINGS = -I. -Isrc -DAPP_BUILD_VERSION=$(VERSION) -DAPP_CALLBACK_VERSION=$(ABI) $(DEFINES)

ifneq ($(findstring clang,$(notdir $(CC))),)
TARGET = --target=thumbv7em-none-eabihf
CLANG_FLAGS = -ffreestanding -Ilibc -mno-movt -fno-inline-functions
# Without -O0, lld would pool all strings, and one new string would move the others.
LIBRARIES = -fuse-ld=lld -nostdlib -Wl,-O0
else
LIBRARIES = -nostartfiles --specs=nano.specs
endif

COMPILE = $(CC) $(TARGET) $(CPU) $(CLANG_FLAGS) $(CFLAGS) $(SETTINGS)
LINK = $(CC) $(TARGET) $(CPU) $(LDFLAGS) $(OBJECTS) $(LIBRARIES)
COMMANDS = '$(subst ','\'',$(COMPILE) $(LINK))'

.PHONY: all clean FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/app.bin

# This copies each load segment, and fills gaps with 0xFF as in erased flash. Clang comes without
# objcopy, and lld 14's own binary output puts .data at its RAM address, 512 MB away.
$(BUILD)/app.bin: $(BUILD)/app.elf
	@set -- $$(od -An -tu4 -j28 -N4 $<) $$(od -An -tu2 -j44 -N2 $<); \
	od -An -v -tu4 -j$$1 -N$$(($$2 * 32)) $< | xargs -n8 | sort -n -k4 | { \
		end=$$((0x90000)); \
		while read type offset _ address size _; do \
			[ $$type = 1 ] && [ $$size != 0 ] || continue; \
			[ $$address -ge $$end ] && [ $$((address + size)) -le $$((0xCF000)) ] || \
				{ echo "$<: a segment lies outside the app's partition" >&2; exit 1; }; \
			while [ $$end -lt $$address ]; do printf '\377'; end=$$((end + 1)); done; \
			dd if=$< bs=1 skip=$$offset count=$$size 2> /dev/null || exit 1; \
			end=$$((address + size)); \
		done; \
	} > $@
	@echo "$@:" $$(wc -c < $@) bytes

$(BUILD)/app.elf: $(OBJECTS) $(SCRIPT)
	@$(LINK) -o $@

$(BUILD)/layout.ld: $(OBJECTS) $(KEEP_LAYOUT) FORCE
	@sidetwin firmware layout $(KEEP_LAYOUT) $(OBJECTS) --out $@

$(BUILD)/%.o: %.c $(BUILD)/commands
	@echo "$(CC) $<"
	@mkdir -p $(@D)
	@$(COMPILE) -MMD -MP -c $< -o $@

# This file changes only when a variable or the list of sources does, and then all is rebuilt.
$(BUILD)/commands: FORCE
	@command -v $(firstword $(CC)) > /dev/null || \
		{ echo "$(CC) not found: install arm-none-eabi-gcc, or clang and lld" >&2; exit 1; }
	@mkdir -p $(@D)
	@printf '%s\n' $(COMMANDS) | cmp -s - $@ || printf '%s\n' $(COMMANDS) > $@

clean:
	rm -f $(OBJECTS) $(OBJECTS:.o=.d) $(BUILD)/app.elf $(BUILD)/app.bin $(BUILD)/commands

-include $(OBJECTS:.o=.d)
