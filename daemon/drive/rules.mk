# One drive, one volume, and the set of them.
$(call library,daemon/drive,daemon/nvme daemon/pacers daemon/recorder daemon/state)
