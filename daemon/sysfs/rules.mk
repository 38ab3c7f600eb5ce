# Reads sysfs, procfs and cgroupfs, below a root that tests replace.
$(call library,daemon/sysfs)
