# Builds an update engine into a module for `sidetwin run --ota-engine build/engine.elf`.
#
#   make SOURCES="../a.c ../b.c"  the engine's C files, by default those in src/
#   make INCLUDES="../include"    the folders of its headers, by default src/ and include/
#   make LIBRARIES=engine.a       static libraries to link
#   make CC=clang                 the compiler: arm-none-eabi-gcc if installed, else clang with lld
#   make BUILD=faulty             the output folder
#   make DEFINES="-DONE -DTWO=2"  more flags for the compiler

SOURCES = $(sort $(wildcard src/*.c))
INCLUDES = src include
LIBRARIES =
BUILD = build
DEFINES =

# The environment's CC is the host's compiler, so only the command line overrides this.
CC := $(if $(shell command -v arm-none-eabi-gcc),arm-none-eabi-gcc,clang)

CPU = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
CFLAGS = -std=gnu11 -g -Os -ffunction-sections -fdata-sections -Wall
LDFLAGS = -T engine.ld -Wl,--gc-sections -Wl,--nmagic -Wl,-z,noexecstack
SETTINGS = -I. $(addprefix -I,$(INCLUDES)) $(DEFINES)

ifneq ($(findstring clang,$(notdir $(CC))),)
TOOLCHAIN = --target=thumbv7em-none-eabihf -ffreestanding -I../libc -fuse-ld=lld -nostdlib
else
TOOLCHAIN = -nostartfiles --specs=nano.specs
endif

.PHONY: all clean

# An engine is a few files that may lie anywhere, so it is built whole each time.
all:
	@command -v $(firstword $(CC)) > /dev/null || \
		{ echo "$(CC) not found: install arm-none-eabi-gcc, or clang and lld" >&2; exit 1; }
	@[ -n "$(SOURCES)" ] || \
		{ echo "no source: put the engine's .c files in src/, or name them in SOURCES" >&2; exit 1; }
	@mkdir -p $(BUILD)
	@rm -f $(BUILD)/engine.elf
	@$(CC) $(TOOLCHAIN) $(CPU) $(CFLAGS) $(SETTINGS) $(LDFLAGS) \
		glue.c ../runtime.c $(SOURCES) $(LIBRARIES) -o $(BUILD)/engine.elf
	@echo "Wrote $(BUILD)/engine.elf"

clean:
	rm -f $(BUILD)/engine.elf
