// SPDX-License-Identifier: GPL-2.0
/*
 * Nothing is paced while the machine is on its way to sleep: no commit is left to protect, and the
 * controller is about to be frozen.
 */
#include "fastdrain.h"

#include <linux/suspend.h>

enum {
	SYNCING, /* suspend syncs the file systems before it calls any notifier */
	PREPARED,
};

unsigned long fastdrain_suspending;

void fastdrain_suspend_syncs(bool begins)
{
	assign_bit(SYNCING, &fastdrain_suspending, begins);
}

static int on_power_change(struct notifier_block *block, unsigned long event, void *unused)
{
	if (event == PM_SUSPEND_PREPARE || event == PM_HIBERNATION_PREPARE)
		set_bit(PREPARED, &fastdrain_suspending);
	else if (event == PM_POST_SUSPEND || event == PM_POST_HIBERNATION)
		WRITE_ONCE(fastdrain_suspending, 0);
	return NOTIFY_DONE;
}

static struct notifier_block power_notifier = {.notifier_call = on_power_change};

int fastdrain_suspend_init(void)
{
	return register_pm_notifier(&power_notifier);
}

void fastdrain_suspend_exit(void)
{
	unregister_pm_notifier(&power_notifier);
}
