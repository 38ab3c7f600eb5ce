# FastDrain. The README lists the targets.
VERSION := 0.2.0
BUILD ?= build
override BUILD := $(abspath $(BUILD))
export BUILD
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
SUBMAKE = $(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))

PKG_CONFIG ?= pkg-config
DAEMON_HEADERS := libbpf-dev libelf-dev liburing-dev libnvme-dev libsdbus-c++-dev libsystemd-dev \
	libcli11-dev libtomlplusplus-dev libfmt-dev nlohmann-json3-dev
LAB_HEADERS := libsqlite3-dev libcurl4-openssl-dev libmariadb-dev libpq-dev libhiredis-dev libnbd-dev \
	libarchive-dev libabsl-dev libopenmpi-dev
DAEMON_PACKAGES := g++ clang bpftool binutils pkgconf scdoc $(DAEMON_HEADERS)
BUILD_PACKAGES := $(DAEMON_PACKAGES) $(LAB_HEADERS) libjs-chart.js gcc-12 xz-utils
DEB_PACKAGES := build-essential debhelper dh-dkms
GUEST_PACKAGES := qemu-system-x86 cpio e2fsprogs kmod debian-archive-keyring
TEST_PACKAGES := libgtest-dev libgmock-dev librapidcheck-dev libbenchmark-dev clang-format \
	clang-tidy shellcheck sparse chromium mawk bzip2 zstd curl openssl busybox
SOAK_PACKAGES := g++-aarch64-linux-gnu qemu-system-arm ovmf rpm makepkg libarchive-tools fakeroot

BENCHMARKS := $(BUILD)/bench/micro $(BUILD)/bench/sweep $(BUILD)/bench/trace-speed \
	$(BUILD)/bench/ftl-figures
FOR_GUEST_TESTS := guest guest-installation $(BUILD)/kmod/.built-newest image $(BUILD)/tests/probe \
	$(BUILD)/tests/live-patch/live_patch.ko

CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
CXXFLAGS ?= -O2 -g1
# A user's newer compiler may warn of what ours does not, and that must not stop their build.
export WERROR ?= $(if $(filter test lint sanitize soak suites,$(MAKECMDGOALS)),-Werror)
flags_of = $(patsubst -I%,-isystem %,$(filter-out %/usr/include,$(shell $(PKG_CONFIG) --cflags $(1) 2>/dev/null)))
libraries_of = $(shell $(PKG_CONFIG) --libs $(1) 2>/dev/null)
PROJECT_FLAGS := -std=c++20 -Wall -Wextra $(WERROR) -I. -Iinclude -isystem $(BUILD)/bpf \
	$(call flags_of,tomlplusplus fmt) $(foreach library,libmariadb libpq ompi-c,$(call flags_of,$(library))) \
	-DFASTDRAIN_CHART_JS='"$(CHART_JS)"' -DFASTDRAIN_VERSION='"$(VERSION)"'
# 'make', 'make install' and 'make deb' take the lab along only where 'make deps' has prepared for it.
LAB ?= $(shell test -e $(CHART_JS) && $(PKG_CONFIG) --exists ompi-c libarchive 2>/dev/null && echo yes)
if_lab = $(if $(filter yes,$(LAB)),$(1),$(2))

.PHONY: all deps daemon-deps programs daemon-programs guest demo test sanitize soak bench clean
.DELETE_ON_ERROR:

all:
	@.ci/install-packages --check $(call if_lab,$(BUILD_PACKAGES),$(DAEMON_PACKAGES))
	@+$(SUBMAKE) $(call if_lab,programs test-modules,daemon-programs) manuals own-module

daemon-deps:
	@.ci/install-packages $(DAEMON_PACKAGES)

deps:
	@.ci/install-packages $(BUILD_PACKAGES) $(GUEST_PACKAGES) $(TEST_PACKAGES)

demo:
	@.ci/install-packages $(BUILD_PACKAGES) $(GUEST_PACKAGES)
	@+$(SUBMAKE) guest >&2
	@bench/colocate/demo

test: deps
	@+$(SUBMAKE) $(FOR_GUEST_TESTS) $(BUILD)/tests/unit $(BUILD)/tests/promtool \
		$(BENCHMARKS) lint lint-suites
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
	@+$(SUBMAKE) $(FOR_GUEST_TESTS) suites $(addprefix $(BUILD)/guest/root-,for-dkms.img trixie.img arm64.img)
	@tests/build-packages
	@tests/build-packages-on-trixie
	@tests/build-other-packages
	@tests/build-released
	@KERNEL=newest tests/run faults
	@tests/run long

bench: deps
	@+$(SUBMAKE) guest $(BUILD)/kmod/.built-newest $(BENCHMARKS) >&2
	$(BUILD)/bench/micro
	$(BUILD)/bench/sweep
	$(BUILD)/bench/sweep --rows
	$(BUILD)/bench/trace-speed $(BUILD)/bin/fastdrain-trace
	$(BUILD)/bench/ftl-figures $(BUILD)/bin/fastdrain-bench $(or $(TRACES),../shared/traces)
	bench/profile/figures
	bench/colocate/figures

clean:
	rm -rf $(BUILD)

# Programs

# Each of these folders is one unit: its files share headers that take far longer than they do.
UNITED := $(addprefix bench/colocate/,machine matrix servers) daemon/bus daemon/pacers daemon/policy \
	daemon/records daemon/stalls bench/simulate/runs bench/trace bench/trace/analysis bench/trace/input nvme-emu/devices nvme-emu/flash \
	bench/profile bench/profile/method tests/probe tests/unit
objects = $(patsubst %,$(BUILD)/obj/%.o,$(filter $(UNITED),$(1)) \
	$(basename $(wildcard $(addsuffix /*.cpp,$(filter-out $(UNITED),$(1))))))
POLICY := $(call objects,daemon/policy)
FLASH := $(call objects,nvme-emu/flash nvme-emu/devices)
COLOCATE := $(call objects,bench/colocate $(addprefix bench/colocate/,machine matrix servers) \
	bench/report) $(FLASH) \
	$(addprefix $(BUILD)/obj/,daemon/ctl/client.o nvme-emu/spec_file.o nvme-emu/status_socket.o)
COLOCATE_LIBRARIES := -lsqlite3 -lcurl -lmariadb -lpq -lhiredis -lnbd -lsdbus-c++ -ltomlplusplus -pthread
TRACE := $(call objects,bench/trace/input bench/trace/analysis bench/report)
TRACE_LIBRARIES = -larchive $(call libraries_of,absl_flat_hash_map)
SIMULATE := $(call objects,bench/simulate/runs) $(TRACE) $(FLASH) \
	$(addprefix $(BUILD)/obj/nvme-emu/,spec_file.o q_table_file.o)
PROGRAMS := $(addprefix $(BUILD)/bin/,fastdraind fastdrainctl fastdrain-emu fastdrain-bench \
	fastdrain-trace fastdrain-profile)

programs: $(PROGRAMS)
daemon-programs: $(BUILD)/bin/fastdraind $(BUILD)/bin/fastdrainctl

$(BUILD)/bin/fastdraind: $(POLICY) $(call objects,daemon $(addprefix daemon/,bus config kernel nvme pacers records stalls))
$(BUILD)/bin/fastdraind: LDLIBS += -lbpf -luring -lnvme -lsdbus-c++ -lsystemd $(call libraries_of,tomlplusplus)
$(BUILD)/bin/fastdrainctl: $(call objects,daemon/ctl) $(addprefix $(BUILD)/obj/daemon/,report.o kernel/topology.o)
$(BUILD)/bin/fastdrainctl: LDLIBS += -lsdbus-c++
$(BUILD)/bin/fastdrain-emu: $(FLASH) $(call objects,nvme-emu nvme-emu/target)
$(BUILD)/bin/fastdrain-emu: LDLIBS += -luring -ltomlplusplus
$(BUILD)/bin/fastdrain-bench: $(COLOCATE) $(SIMULATE) $(call objects,bench)
$(BUILD)/bin/fastdrain-bench: LDLIBS += $(COLOCATE_LIBRARIES) $(TRACE_LIBRARIES)
$(BUILD)/bin/fastdrain-trace: $(TRACE) $(call objects,bench/trace)
$(BUILD)/bin/fastdrain-trace: LDLIBS += $(TRACE_LIBRARIES) -lbpf -luring
$(BUILD)/bin/fastdrain-profile: $(FLASH) $(call objects,bench/profile bench/profile/method bench/report) \
	$(addprefix $(BUILD)/obj/,nvme-emu/spec_file.o daemon/kernel/topology.o)
$(BUILD)/bin/fastdrain-profile: LDLIBS += $(call libraries_of,ompi-c) -luring \
	-ltomlplusplus -pthread
# Abseil checks each use of a container unless it is told not to.
$(TRACE) $(call objects,bench/trace bench/simulate/runs): CPPFLAGS += -DNDEBUG
$(BUILD)/tests/unit: $(POLICY) $(COLOCATE) $(SIMULATE) $(call objects,tests/unit daemon/config daemon/records daemon/stalls \
	bench/simulate bench/profile/method) \
	$(addprefix $(BUILD)/obj/,daemon/report.o daemon/ctl/doctor.o daemon/ctl/coverage.o daemon/ctl/trial_report.o daemon/nvme/health.o \
	daemon/log.o daemon/kernel/topology.o daemon/kernel/io_limits.o nvme-emu/undo_log.o)
$(BUILD)/tests/unit: LDLIBS += -lgmock -lgtest -lgtest_main -lrapidcheck $(COLOCATE_LIBRARIES) \
	$(TRACE_LIBRARIES)
# Optimising the tests themselves would take longer than they run.
$(BUILD)/obj/tests/%.o: CXXFLAGS = -O0
$(BUILD)/tests/probe: $(call objects,tests/probe)
$(BUILD)/tests/probe: LDLIBS += -lsdbus-c++
$(BUILD)/bench/micro: $(POLICY) $(FLASH) $(call objects,bench/micro bench/simulate)
$(BUILD)/bench/micro: LDLIBS += -lbenchmark -lbenchmark_main -pthread
$(BUILD)/bench/sweep: $(POLICY) $(FLASH) $(call objects,bench/sweep bench/simulate)
$(BUILD)/bench/sweep: LDLIBS += -pthread
$(BUILD)/bench/trace-speed: $(TRACE) $(call objects,bench/trace/speed)
$(BUILD)/bench/trace-speed: LDLIBS += $(TRACE_LIBRARIES)
$(BUILD)/bench/ftl-figures: $(SIMULATE) $(call objects,bench/simulate/figures)
$(BUILD)/bench/ftl-figures: LDLIBS += $(TRACE_LIBRARIES) -ltomlplusplus -pthread

$(PROGRAMS) $(BUILD)/tests/unit $(BUILD)/tests/probe $(BENCHMARKS):
	@echo "  LINK    $(@F)"
	@mkdir -p $(@D)
	@$(CXX) $(CXXFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS) -lfmt

COMPILE = $(CXX) $(PROJECT_FLAGS) $(CPPFLAGS) $(CXXFLAGS) -MD -MP -c -o $@

$(BUILD)/obj/%.o: %.cpp
	@echo "  CXX     $<"
	@mkdir -p $(@D)
	@$(COMPILE) $<

# The folder is a prerequisite so that a new file is noticed.
$(call objects,$(UNITED)): $(BUILD)/obj/%.o: %/.
	@echo "  CXX     $*/"
	@mkdir -p $(@D)
	@printf '#include "%s"\n' $*/*.cpp | $(COMPILE) -x c++ -

# The guest's kernels bring the package lists.
$(BUILD)/tests/promtool: | $(BUILD)/guest/kernel-6.12/release
	@tests/fetch-promtool $(BUILD)/guest $@

# What FASTDRAIN_EMBED takes in.
$(BUILD)/obj/bench/report/page.o: $(wildcard $(CHART_JS)) bench/report/page.js bench/report/page.css
$(BUILD)/obj/bench/colocate/matrix.o: bench/colocate/matrix/built_in.toml

-include $(shell find $(BUILD)/obj $(BUILD)/syntax -name '*.d' 2>/dev/null)

include bpf/rules.mk bench/guest/rules.mk kmod/rules.mk .ci/lint.mk .ci/suites.mk packaging/rules.mk
