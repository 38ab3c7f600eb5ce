# A live drive: its data, its process, and its coming and going.
$(call library,nvme-emu/server,nvme-emu/devices nvme-emu/state nvme-emu/target)
