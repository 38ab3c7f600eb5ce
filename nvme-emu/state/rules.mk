# A drive's state as others see it: its status, and what is kept of it in files.
$(call library,nvme-emu/state,nvme-emu/flash)
$(call glue,nvme-emu/state)
