# The flight recorder: the controller's latest observations and decisions, and their file.
$(call library,daemon/recorder,daemon/policy)
$(call glue,daemon/recorder)
