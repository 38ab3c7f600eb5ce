include bench/profile/method/rules.mk
$(call program,bench/profile,bench/profile/method bench/process bench/report nvme-emu/devices,$(call libraries_of,ompi-c) -luring,bin/fastdrain-profile)
$(call glue,bench/profile)
