# What to measure of a drive, and what follows from it. Pure.
$(call library,bench/profile/method,nvme-emu/flash)
