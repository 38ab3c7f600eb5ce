# The model of a flash drive. Pure: commands and time in, completions out.
$(call library,nvme-emu/flash)
