include $(patsubst %,bench/figures/%/rules.mk,ftl micro server-curves trace-speed)
