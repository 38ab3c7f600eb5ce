// SPDX-License-Identifier: GPL-2.0
/*
 * For 'bench/guest/run --fast', and for no real machine.
 *
 * That guest is told that its TSC runs 16 times as fast as it does, so its clocks advance 16 times
 * too slowly, and its CPU seems as much faster. The HPET, which raises the timer interrupt, still
 * counts true time. This makes the kernel program it for 16 times as many cycles.
 */
#include <linux/clockchips.h>
#include <linux/module.h>

/* The factor of 16, as in the tsc_early_khz that bench/guest/run passes. */
#define SLOWDOWN_BITS 4

static unsigned long address;
module_param(address, ulong, 0);
MODULE_PARM_DESC(address, "Of global_clock_event, which the kernel does not export");

static int __init slow_clock_init(void)
{
	struct clock_event_device *timer = address ? *(struct clock_event_device **)address : NULL;
	unsigned long flags;

	if (!timer || strcmp(timer->name, "hpet") || timer->shift < SLOWDOWN_BITS)
		return -ENODEV;
	/* There is one CPU, so nothing programs the timer meanwhile. */
	local_irq_save(flags);
	timer->shift -= SLOWDOWN_BITS;
	timer->min_delta_ns >>= SLOWDOWN_BITS;
	timer->max_delta_ns >>= SLOWDOWN_BITS;
	local_irq_restore(flags);
	return 0;
}
module_init(slow_clock_init);

MODULE_DESCRIPTION("Slows the timer interrupt of a test guest to match its clocks");
MODULE_LICENSE("GPL");
