$(call program,bench/figures/trace-speed,bench/trace/input,,bench/trace-speed)
$(call objects,bench/figures/trace-speed): CPPFLAGS += -DNDEBUG
