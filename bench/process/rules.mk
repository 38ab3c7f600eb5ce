# Child processes, scratch folders and Ctrl-C, with all taken back however the program ends.
$(call library,bench/process,daemon/sysfs,-pthread)
$(call glue,bench/process)
