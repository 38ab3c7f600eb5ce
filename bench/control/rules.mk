# The control loop against the drive models, with no kernel between them.
$(call library,bench/control,daemon/policy nvme-emu/devices,-pthread)
include bench/control/sweep/rules.mk
