# What decides a run, and the machine set up for it.
$(call library,bench/colocate/machine,bench/process daemon/client nvme-emu/state,$(call libraries_of,tomlplusplus))
$(call glue,bench/colocate/machine)
