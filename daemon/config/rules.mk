# The config files.
$(call library,daemon/config,daemon/policy daemon/runtime,$(call libraries_of,tomlplusplus))
