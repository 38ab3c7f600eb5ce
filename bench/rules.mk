# From the bottom up.
include $(patsubst %,bench/%/rules.mk,report process trace simulate profile control colocate figures guest)
$(call program,bench,bench/colocate bench/simulate,,bin/fastdrain-bench)
$(call glue,bench)
