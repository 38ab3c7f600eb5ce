$(call program,bench/figures/ftl,bench/simulate,,bench/ftl-figures)
$(call glue,bench/figures/ftl)
