include $(patsubst %,tests/%/rules.mk,unit probe fuzz)

# The guest's kernels bring the package lists.
$(BUILD)/tests/promtool: | $(BUILD)/guest/kernel-6.12/release
	@tests/fetch-promtool $(BUILD)/guest $@
$(BUILD)/tests/prometheus: | $(BUILD)/guest/kernel-6.12/release
	@tests/fetch-node-exporter $(BUILD)/guest $@
