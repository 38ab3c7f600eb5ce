# The files that the daemon writes and reads back.
$(call library,daemon/state,daemon/status)
$(call glue,daemon/state)
