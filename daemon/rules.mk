# From the bottom up.
include $(patsubst %,daemon/%/rules.mk,policy recorder sysfs runtime config kernel nvme pacers status state bus drive client ctl)
$(call program,daemon,daemon/bus daemon/drive,,bin/fastdraind)
