# Asks the daemon, and puts its answers in words.
$(call library,daemon/client,daemon/bus)
$(call glue,daemon/client)
