# FastDrain. docs/developing/testing.md lists the targets.
VERSION := 0.2.1
BUILD ?= build
override BUILD := $(abspath $(BUILD))
export BUILD
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
SUBMAKE = $(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))

PKG_CONFIG ?= pkg-config
DAEMON_HEADERS := libbpf-dev libelf-dev liburing-dev libnvme-dev libsdbus-c++-dev libsystemd-dev \
	libcli11-dev libtomlplusplus-dev libfmt-dev nlohmann-json3-dev
BENCH_HEADERS := libsqlite3-dev libcurl4-openssl-dev libmariadb-dev libpq-dev libhiredis-dev libnbd-dev \
	libarchive-dev libabsl-dev
LAB_HEADERS := $(BENCH_HEADERS) libopenmpi-dev
DAEMON_PACKAGES := g++ clang bpftool binutils pkgconf scdoc $(DAEMON_HEADERS)
DEMO_PACKAGES := $(DAEMON_PACKAGES) $(BENCH_HEADERS) libjs-chart.js gcc-12 xz-utils
BUILD_PACKAGES := $(DEMO_PACKAGES) libopenmpi-dev
DEB_PACKAGES := build-essential debhelper dh-dkms
GUEST_PACKAGES := qemu-system-x86 cpio e2fsprogs kmod debian-archive-keyring
TEST_PACKAGES := libgtest-dev libgmock-dev librapidcheck-dev libbenchmark-dev clang-format \
	clang-tidy shellcheck sparse chromium mawk bzip2 zstd curl openssl busybox strace jq
KERNEL_PACKAGES := flex bison bc pahole libssl-dev
SOAK_PACKAGES := g++-aarch64-linux-gnu qemu-system-arm ovmf rpm makepkg libarchive-tools fakeroot

BENCHMARKS := $(BUILD)/bench/micro $(BUILD)/bench/sweep $(BUILD)/bench/trace-speed \
	$(BUILD)/bench/ftl-figures $(BUILD)/bench/server-curves
FOR_GUEST_TESTS := guest guest-installation $(BUILD)/kmod/.built-newest image $(BUILD)/tests/probe \
	$(BUILD)/tests/live-patch/live_patch.ko $(BUILD)/tests/hanging/hanging.ko

CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
CXXFLAGS ?= -O2 -g1
# A user's newer compiler may warn of what ours does not, and that must not stop their build.
export WERROR ?= $(if $(filter check test lint sanitize soak suites,$(MAKECMDGOALS)),-Werror)
flags_of = $(patsubst -I%,-isystem %,$(filter-out %/usr/include,$(shell $(PKG_CONFIG) --cflags $(1) 2>/dev/null)))
libraries_of = $(shell $(PKG_CONFIG) --libs $(1) 2>/dev/null)
PROJECT_FLAGS := -std=c++20 -Wall -Wextra $(WERROR) -I. -Iinclude -isystem $(BUILD)/bpf \
	$(call flags_of,tomlplusplus fmt) $(foreach library,libmariadb libpq ompi-c,$(call flags_of,$(library))) \
	-DFASTDRAIN_CHART_JS='"$(CHART_JS)"' -DFASTDRAIN_VERSION='"$(VERSION)"'
# 'make', 'make install' and 'make deb' take the lab along only where 'make deps' has prepared for it.
LAB ?= $(shell test -e $(CHART_JS) && $(PKG_CONFIG) --exists ompi-c libarchive 2>/dev/null && echo yes)
if_lab = $(if $(filter yes,$(LAB)),$(1),$(2))

.PHONY: all deps daemon-deps programs daemon-programs guest demo check test sanitize soak debug-kernel bench clean
.DELETE_ON_ERROR:

all:
	@.ci/install-packages --check $(call if_lab,$(BUILD_PACKAGES),$(DAEMON_PACKAGES))
	@+$(SUBMAKE) $(call if_lab,programs test-modules $(BUILD)/compile_commands.json,daemon-programs) \
		manuals own-module

daemon-deps:
	@.ci/install-packages $(DAEMON_PACKAGES)

deps:
	@.ci/install-packages $(BUILD_PACKAGES) $(GUEST_PACKAGES) $(TEST_PACKAGES)

demo:
	@.ci/install-packages $(DEMO_PACKAGES) $(GUEST_PACKAGES)
	@+$(SUBMAKE) $(BUILD)/guest/root-core.img $(SLOW_CLOCK) $(BUILD)/kmod/.built-6.12 \
		$(addprefix $(BUILD)/bin/,fastdraind fastdrain-emu fastdrain-bench) >&2
	@echo "SQLite commits 100 times a second while dd writes 6 GiB to the same NVMe drive." >&2
	@$(BUILD)/bin/fastdrain-bench colocate --guest --scenario bench/figures/scenarios/demo.toml --again \
		--output $(BUILD)/results/demo

check: deps
	@+$(SUBMAKE) guest $(BUILD)/tests/unit $(BUILD)/bench/sweep $(BUILD)/compile_commands.json
	@tests/run quick

test: deps
	@+$(SUBMAKE) $(FOR_GUEST_TESTS) $(BUILD)/tests/unit $(BUILD)/tests/promtool \
		$(BENCHMARKS) $(BUILD)/compile_commands.json lint lint-suites
	@tests/run

# The host tests again, under ASan and UBSan. The guest has no runtime for them, so it is linked in.
SANITIZED := $(BUILD)/sanitized
SANITIZER_FLAGS := -Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all \
	-static-libasan -static-libubsan
sanitize: deps
	@+$(SUBMAKE) guest
	@mkdir -p $(SANITIZED) && ln -sf ../guest ../kmod $(SANITIZED)
	@+$(SUBMAKE) BUILD=$(SANITIZED) CXXFLAGS='$(SANITIZER_FLAGS)' programs $(SANITIZED)/tests/unit \
		$(SANITIZED)/tests/promtool
	@BUILD=$(SANITIZED) tests/run unit host

soak: sanitize
	@.ci/install-packages $(SOAK_PACKAGES)
	@+$(SUBMAKE) $(FOR_GUEST_TESTS) $(BUILD)/tests/prometheus suites $(addprefix $(BUILD)/guest/root-,for-dkms.img trixie.img arm64.img)
	@tests/build-packages
	@tests/build-packages-on-trixie
	@tests/build-other-packages
	@tests/build-released
	@KERNEL=newest tests/run faults
	@tests/run long
	@+$(SUBMAKE) debug-kernel
	@+$(SUBMAKE) fuzz

debug-kernel: deps
	@.ci/install-packages $(KERNEL_PACKAGES)
	@+$(SUBMAKE) $(FOR_GUEST_TESTS) $(BUILD)/kmod/.built-debug
	@KERNEL=debug tests/run faults writers stacks safety/random-stacks

bench: deps
	@.ci/install-packages gnuplot-nox
	@+$(SUBMAKE) guest $(BUILD)/kmod/.built-newest $(BENCHMARKS) >&2
	@bench/figures/run $(SETS)

clean:
	rm -rf $(BUILD)

include .ci/folders.mk bpf/rules.mk daemon/rules.mk nvme-emu/rules.mk bench/rules.mk tests/rules.mk
include kmod/rules.mk .ci/lint.mk .ci/suites.mk packaging/rules.mk

programs: $(filter $(BUILD)/bin/%,$(PROGRAMS))
daemon-programs: $(BUILD)/bin/fastdraind $(BUILD)/bin/fastdrainctl

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
