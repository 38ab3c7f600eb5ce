# From the bottom up.
include $(patsubst %,bench/%/rules.mk,report process trace simulate profile control replay colocate figures guest)
$(call program,bench,bench/colocate bench/replay bench/simulate,,bin/fastdrain-bench)
$(call glue,bench)
