# What a trace shows.
$(call library,bench/trace/analysis,bench/trace/input)
$(call objects,bench/trace/analysis): CPPFLAGS += -DNDEBUG
