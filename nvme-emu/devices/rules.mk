# Every kind of drive, its presets, and its model as a TOML file.
$(call library,nvme-emu/devices,nvme-emu/flash,$(call libraries_of,tomlplusplus))
