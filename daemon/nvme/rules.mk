# Commands to NVMe drives: the hint protocol, and what a stock drive can tell.
$(call library,daemon/nvme,daemon/runtime,-lnvme)
