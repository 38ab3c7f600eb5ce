# From the bottom up.
include $(patsubst %,nvme-emu/%/rules.mk,flash devices state target server)
$(call program,nvme-emu,nvme-emu/server,,bin/fastdrain-emu)
$(call glue,nvme-emu)
