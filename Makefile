# FastDrain. The README lists the targets.
VERSION := 0.1.0
BUILD ?= build
override BUILD := $(abspath $(BUILD))
export BUILD
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
SUBMAKE = $(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))

BUILD_PACKAGES := g++ gcc-12 clang bpftool binutils libbpf-dev libelf-dev liburing-dev \
	libnvme-dev libsdbus-c++-dev libsystemd-dev libcli11-dev libtomlplusplus-dev libfmt-dev \
	nlohmann-json3-dev libsqlite3-dev libcurl4-openssl-dev libmariadb-dev libpq-dev libjs-chart.js \
	xz-utils
GUEST_PACKAGES := qemu-system-x86 cpio e2fsprogs kmod
TEST_PACKAGES := libgtest-dev libgmock-dev librapidcheck-dev libbenchmark-dev clang-format \
	clang-tidy shellcheck sparse chromium

BENCHMARKS := $(BUILD)/bench/micro $(BUILD)/bench/sweep

CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
CXXFLAGS ?= -O2 -g1
PROJECT_FLAGS := -std=c++20 -Wall -Wextra -Werror -I. -Iinclude -isystem $(BUILD)/bpf \
	-isystem /usr/include/mariadb -isystem /usr/include/postgresql \
	-DFASTDRAIN_CHART_JS='"$(CHART_JS)"' \
	-DFASTDRAIN_VERSION='"$(VERSION)"' -DTOML_HEADER_ONLY=0 -DTOML_SHARED_LIB=1

.PHONY: all deps programs guest demo test bench install clean
.DELETE_ON_ERROR:

all:
	@.ci/install-packages --check $(BUILD_PACKAGES)
	@+$(SUBMAKE) programs test-modules

deps:
	@.ci/install-packages $(BUILD_PACKAGES) $(GUEST_PACKAGES) $(TEST_PACKAGES)

demo:
	@.ci/install-packages $(BUILD_PACKAGES) $(GUEST_PACKAGES)
	@+$(SUBMAKE) guest >&2
	@bench/colocate/demo

test: deps
	@+$(SUBMAKE) guest $(BUILD)/tests/unit $(BENCHMARKS) lint
	@tests/run

bench: deps
	@+$(SUBMAKE) guest $(BENCHMARKS) >&2
	$(BUILD)/bench/micro
	$(BUILD)/bench/sweep
	bench/colocate/figures

clean:
	rm -rf $(BUILD)

# Programs

# Each of these folders is one unit: its files share headers that take far longer than they do.
UNITED := $(addprefix bench/colocate/,machine matrix servers) tests/unit
objects = $(patsubst %,$(BUILD)/obj/%.o,$(filter $(UNITED),$(1)) \
	$(basename $(wildcard $(addsuffix /*.cpp,$(filter-out $(UNITED),$(1))))))
POLICY := $(call objects,daemon/policy)
FLASH := $(call objects,nvme-emu/flash)
COLOCATE := $(call objects,bench/colocate $(addprefix bench/colocate/,machine matrix servers) \
	bench/report) $(FLASH) \
	$(addprefix $(BUILD)/obj/,daemon/ctl/client.o nvme-emu/spec_file.o nvme-emu/status_socket.o)
COLOCATE_LIBRARIES := -lsqlite3 -lcurl -lmariadb -lpq -lsdbus-c++ -ltomlplusplus -pthread
PROGRAMS := $(addprefix $(BUILD)/bin/,fastdraind fastdrainctl fastdrain-emu fastdrain-bench)

programs: $(PROGRAMS)

$(BUILD)/bin/fastdraind: $(POLICY) $(call objects,daemon $(addprefix daemon/,bus config kernel nvme))
$(BUILD)/bin/fastdraind: LDLIBS += -lbpf -luring -lnvme -lsdbus-c++ -ltomlplusplus
$(BUILD)/bin/fastdrainctl: $(call objects,daemon/ctl)
$(BUILD)/bin/fastdrainctl: LDLIBS += -lsdbus-c++
$(BUILD)/bin/fastdrain-emu: $(FLASH) $(call objects,nvme-emu nvme-emu/target)
$(BUILD)/bin/fastdrain-emu: LDLIBS += -luring -ltomlplusplus
$(BUILD)/bin/fastdrain-bench: $(COLOCATE) $(call objects,bench)
$(BUILD)/bin/fastdrain-bench: LDLIBS += $(COLOCATE_LIBRARIES)
$(BUILD)/tests/unit: $(POLICY) $(COLOCATE) $(call objects,tests/unit daemon/config bench/simulate) \
	$(addprefix $(BUILD)/obj/,daemon/report.o daemon/ctl/doctor.o daemon/nvme/health.o \
	daemon/kernel/topology.o daemon/kernel/io_limits.o)
$(BUILD)/tests/unit: LDLIBS += -lgmock -lgtest -lgtest_main -lrapidcheck $(COLOCATE_LIBRARIES)
# Optimising the tests themselves would take longer than they run.
$(BUILD)/obj/tests/unit.o: CXXFLAGS = -O0
$(BUILD)/bench/micro: $(POLICY) $(FLASH) $(call objects,bench/micro bench/simulate)
$(BUILD)/bench/micro: LDLIBS += -lbenchmark -lbenchmark_main -pthread
$(BUILD)/bench/sweep: $(POLICY) $(FLASH) $(call objects,bench/sweep bench/simulate)
$(BUILD)/bench/sweep: LDLIBS += -pthread

$(PROGRAMS) $(BUILD)/tests/unit $(BENCHMARKS):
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

# What FASTDRAIN_EMBED takes in.
$(BUILD)/obj/bench/report/page.o: $(wildcard $(CHART_JS)) bench/report/page.js bench/report/page.css
$(BUILD)/obj/bench/colocate/matrix.o: bench/colocate/matrix/built_in.toml

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

install: programs
	install -D -t $(DESTDIR)$(PREFIX)/sbin $(BUILD)/bin/fastdraind $(BUILD)/bin/fastdrain-emu
	install -D -t $(DESTDIR)$(PREFIX)/bin $(BUILD)/bin/fastdrainctl $(BUILD)/bin/fastdrain-bench
	install -D -m 644 -t $(DESTDIR)/usr/share/dbus-1/system.d daemon/bus/org.fastdrain.Daemon1.conf

include bpf/rules.mk bench/guest/rules.mk kmod/rules.mk .ci/lint.mk
