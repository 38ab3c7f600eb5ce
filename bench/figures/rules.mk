include $(patsubst %,bench/figures/%/rules.mk,ftl micro trace-speed)
