# The event loop, other threads, the log, and the process itself.
$(call library,daemon/runtime,daemon/sysfs,-luring -lsystemd -pthread)
