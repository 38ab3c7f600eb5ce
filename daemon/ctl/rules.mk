$(call program,daemon/ctl,daemon/client,,bin/fastdrainctl)
$(call glue,daemon/ctl)
