$(call program,bench/figures/server-curves,bench/control,,bench/server-curves)
$(call glue,bench/figures/server-curves)
