include $(patsubst %,bench/colocate/%/rules.mk,machine workloads matrix)
$(call library,bench/colocate,bench/colocate/matrix)
$(call glue,bench/colocate)
