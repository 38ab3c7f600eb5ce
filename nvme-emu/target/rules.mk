# ublk and nvmet. It knows no flash.
$(call library,nvme-emu/target,,-luring)
