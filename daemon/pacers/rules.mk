# What carries a pace out.
$(call library,daemon/pacers,daemon/kernel)
