# What the daemon tells: reports, stalls, trials and metrics.
$(call library,daemon/status,daemon/kernel)
