$(call program,bench/figures/micro,bench/control,-lbenchmark -lbenchmark_main,bench/micro)
