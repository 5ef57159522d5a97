# Builds every *.c here and in src/ into a SideCharge app: build/app.elf and build/app.bin.
#
#   make CC=clang                 the compiler: arm-none-eabi-gcc if installed, else clang with lld
#   make VERSION=7                the build number, 0 to 255
#   make ABI=4                    the version of the callback table, 3 or 4
#   make BUILD=build/v7           the output folder
#   make DEFINES="-DONE -DTWO=2"  more flags for the compiler

VERSION = 1
ABI = 3
BUILD = build
DEFINES =

# The environment's CC is the host's compiler, so only the command line overrides this.
CC := $(if $(shell command -v arm-none-eabi-gcc),arm-none-eabi-gcc,clang)

SOURCES := $(sort $(wildcard *.c src/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)

CPU = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
CFLAGS = -std=gnu11 -g -Os -fomit-frame-pointer -ffunction-sections -fdata-sections -Wall -Wextra
LDFLAGS = -T app.ld -Wl,--gc-sections -Wl,--nmagic
SETTINGS = -I. -Isrc -DAPP_BUILD_VERSION=$(VERSION) -DAPP_CALLBACK_VERSION=$(ABI) $(DEFINES)

ifneq ($(findstring clang,$(notdir $(CC))),)
TARGET = --target=thumbv7em-none-eabihf
HEADERS = -ffreestanding -Ilibc
LIBRARIES = -fuse-ld=lld -nostdlib
MAKE_BIN = $(LINK) -Wl,--oformat=binary -o $@
else
LIBRARIES = -nostartfiles --specs=nano.specs
MAKE_BIN = "$$($(CC) -print-prog-name=objcopy)" -O binary --gap-fill 0xFF $< $@
endif

COMPILE = $(CC) $(TARGET) $(CPU) $(HEADERS) $(CFLAGS) $(SETTINGS)
LINK = $(CC) $(TARGET) $(CPU) $(LDFLAGS) $(OBJECTS) $(LIBRARIES)
COMMANDS = '$(subst ','\'',$(COMPILE) $(LINK))'

.PHONY: all clean FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/app.bin

$(BUILD)/app.bin: $(BUILD)/app.elf
	@$(MAKE_BIN)
	@echo "$@:" $$(wc -c < $@) bytes

$(BUILD)/app.elf: $(OBJECTS) app.ld
	@$(LINK) -o $@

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
