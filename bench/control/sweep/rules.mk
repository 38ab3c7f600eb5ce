$(call program,bench/control/sweep,bench/control,,bench/sweep)
$(call glue,bench/control/sweep)
