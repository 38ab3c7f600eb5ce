# fastdrain-bench replay: a dump of the daemon's flight recorder, through today's controller.
$(call library,bench/replay,daemon/recorder bench/report)
$(call glue,bench/replay)
