# The D-Bus service, on a thread of its own.
$(call library,daemon/bus,daemon/status,-lsdbus-c++)
