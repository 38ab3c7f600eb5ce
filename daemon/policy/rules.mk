# The control loop and the roles of threads. Pure: observations and time in, decisions out.
$(call library,daemon/policy)
