// SPDX-License-Identifier: GPL-2.0
/*
 * Redirects three kernel functions while a drive is paced, with ftrace, as a live patch does.
 *
 * A compiler may inline a function and leave its symbol behind, so each is made to fire once before
 * any is trusted. If one does not, or ftrace refuses, the controller is told and falls back.
 *
 * Only one party may redirect a function. A live patch matters more than we do, so the hooks come
 * off while one loads, and stay off for as long as it has one of the three.
 *
 * resume.c explains what indirect branch tracking asks of all this.
 */
#include "fastdrain.h"

#include <linux/file.h>
#include <linux/kallsyms.h>
#include <linux/module.h>

/* ftrace tells nobody when it is switched on again, or when a patch is disabled. */
#define RETRY (10 * HZ)

static char *const names[NR_HOOKS] = {
	[WRITEPAGES] = "do_writepages",
	[BALANCE] = "balance_dirty_pages_ratelimited_flags",
	[SUBMIT_BIO] = "submit_bio",
};

/* Where ftrace calls us from, as found by the proof. */
static unsigned long sites[NR_HOOKS] __read_mostly;
static struct task_struct *prover;
static unsigned long fired;

/* Tasks that were redirected and have not returned. Only the sum over all CPUs has a meaning. */
static DEFINE_PER_CPU(long, inside);

static void reconcile(struct work_struct *work);
static DECLARE_DELAYED_WORK(reconciling, reconcile);
static bool wanted, usable;

/* Protects these. Patching takes milliseconds, so the controller never waits for it. */
static DEFINE_MUTEX(hooks_lock);
static bool attached, proven, complained;
static struct module *loading_patch;

static int hooked_writepages(struct address_space *mapping, struct writeback_control *wbc)
{
	int err = fastdrain_writepages(mapping, wbc);

	this_cpu_dec(inside);
	return err;
}

static int hooked_balance(struct address_space *mapping, unsigned int flags)
{
	int err = fastdrain_balance(mapping, flags);

	this_cpu_dec(inside);
	return err;
}

static void hooked_submit_bio(struct bio *bio)
{
	fastdrain_submit_bio(bio);
	this_cpu_dec(inside);
}

static void *const stand_ins[NR_HOOKS] = {
	[WRITEPAGES] = hooked_writepages,
	[BALANCE] = hooked_balance,
	[SUBMIT_BIO] = hooked_submit_bio,
};

static __always_inline bool concerns_us(enum hooked hook, void *first_argument)
{
	struct address_space *mapping = first_argument;

	if (hook == BALANCE)
		return fastdrain_pause_is_near();
	if (hook == SUBMIT_BIO)
		return fastdrain_bio_may_be_bulk(first_argument);
	return fastdrain_paced(fastdrain_drive_of(inode_to_bdi(mapping->host)));
}

static void notrace on_entry(unsigned long site, unsigned long caller, struct ftrace_ops *ops,
			     struct ftrace_regs *fregs)
{
	enum hooked hook = site == sites[BALANCE]      ? BALANCE
			   : site == sites[SUBMIT_BIO] ? SUBMIT_BIO
						       : WRITEPAGES;

	/* The module's own calls go through to the real function. */
	if (!fastdrain_in_own_text(caller) && concerns_us(hook, fastdrain_first_argument(fregs))) {
		this_cpu_inc(inside);
		fastdrain_jump_to(fregs, stand_ins[hook]);
	} else {
		fastdrain_resume(hook, fregs);
	}
}

/* PERMANENT, or kernel.ftrace_enabled=0 would silence it unnoticed. */
static struct ftrace_ops redirection = {
	.func = on_entry,
	.flags = FTRACE_OPS_FL_IPMODIFY | FTRACE_OPS_FL_PERMANENT | FASTDRAIN_FTRACE_REGS,
};

static void notrace on_provoked(unsigned long site, unsigned long caller, struct ftrace_ops *ops,
				struct ftrace_regs *fregs)
{
	if (current == READ_ONCE(prover) && in_task())
		fired = site;
}

/* Only watches, as nothing can be redirected before its site is known. */
static struct ftrace_ops proof;

/* The disk was never added and cannot do REQ_NOWAIT, so the block layer ends the bio at once. */
static void submit_refused_bio(void)
{
	struct gendisk *disk = fastdrain_alloc_disk();
	struct bio bio;

	if (!disk)
		return;
	bio_init(&bio, disk->part0, NULL, 0, REQ_OP_READ | REQ_NOWAIT);
	submit_bio(&bio);
	bio_uninit(&bio);
	put_disk(disk);
}

/* Takes the kernel's own path to a hook, with nothing to write. Returns its site, or 0. */
static unsigned long provoke(enum hooked hook, struct inode *inode)
{
	fired = 0;
	WRITE_ONCE(prover, current);
	if (hook == WRITEPAGES) {
		mark_inode_dirty(inode);
		sync_inode_metadata(inode, 0);
	} else if (hook == BALANCE) {
		balance_dirty_pages_ratelimited(inode->i_mapping);
	} else {
		submit_refused_bio();
	}
	WRITE_ONCE(prover, NULL);
	return fired;
}

/* How far into its function ftrace calls from depends on the architecture and the config. */
static void *entry_of(unsigned long site)
{
	char symbol[KSYM_SYMBOL_LEN];
	unsigned long offset;

	sprint_symbol(symbol, site);
	return sscanf(symbol, "do_writepages+%lx", &offset) == 1 ? (void *)(site - offset) : NULL;
}

/* Returns the name of a function that ftrace does not know, or NULL. */
static const char *choose_functions(void)
{
	/* A search by name is slow, and only what is not exported needs one. */
	if (ftrace_set_filter(&proof, names[WRITEPAGES], strlen(names[WRITEPAGES]), 1))
		return names[WRITEPAGES];
	if (ftrace_set_filter_ip(&proof, (unsigned long)balance_dirty_pages_ratelimited_flags, 0,
				 0))
		return names[BALANCE];
	if (ftrace_set_filter_ip(&proof, (unsigned long)submit_bio, 0, 0))
		return names[SUBMIT_BIO];
	return NULL;
}

/* Fills in the site of each hook that fires. */
static int find_sites(void)
{
	struct file *file = fastdrain_empty_file();
	enum hooked hook;
	int err;

	if (IS_ERR(file))
		return PTR_ERR(file);
	err = register_ftrace_function(&proof);
	for (hook = 0; !err && hook < NR_HOOKS; hook++)
		sites[hook] = provoke(hook, file_inode(file));
	if (!err)
		unregister_ftrace_function(&proof);
	fput(file);
	return err;
}

/* Sets @silent to the name of a function that cannot be hooked, if there is one. */
static int prove(const char **silent)
{
	enum hooked hook;
	int err;

	/* Afresh for each try: ftrace_free_filter() leaves its pointers to what it has freed. */
	proof = (struct ftrace_ops){.func = on_provoked, .flags = FTRACE_OPS_FL_PERMANENT};
	*silent = choose_functions();
	err = *silent ? -ENOENT : find_sites();
	ftrace_free_filter(&proof);
	if (err)
		return err;
	for (hook = 0; hook < NR_HOOKS; hook++) {
		if (!sites[hook] || (hook == WRITEPAGES && !entry_of(sites[hook]))) {
			*silent = names[hook];
			return -ENOENT;
		}
	}
	fastdrain_gate_bind(entry_of(sites[WRITEPAGES]));
	fastdrain_resume_bind(sites);
	err = ftrace_set_filter_ips(&redirection, sites, NR_HOOKS, 0, 1);
	proven = !err;
	return err;
}

static void detach(void)
{
	lockdep_assert_held(&hooks_lock);
	if (attached)
		unregister_ftrace_function(&redirection);
	attached = false;
	fastdrain_waiters_watch(false);
}

static bool attach(void)
{
	const char *silent = NULL;
	int err = proven ? 0 : prove(&silent);

	lockdep_assert_held(&hooks_lock);
	if (!err)
		err = fastdrain_may_redirect(sites) ? register_ftrace_function(&redirection)
						    : -EBUSY;
	attached = !err;
	fastdrain_waiters_watch(attached);

	if (silent && !complained)
		pr_warn("cannot pace: the hook on %s() does not fire on this kernel\n", silent);
	else if (err && !complained)
		pr_warn("cannot pace: ftrace is off, or a live patch or a tracer has one of our "
			"functions (%d)\n",
			err);
	else if (!err && complained)
		pr_info("can pace again\n");
	complained = err;
	if (err && !silent)
		queue_delayed_work(system_long_wq, &reconciling, RETRY);
	return attached;
}

static void reconcile(struct work_struct *work)
{
	mutex_lock(&hooks_lock);
	if (!loading_patch && !attached && (READ_ONCE(wanted) || !usable))
		WRITE_ONCE(usable, attach());
	/* Not from the load itself, which would then wait for a grace period. */
	if (work && !READ_ONCE(wanted) && !fastdrain_tracks_branches())
		detach();
	mutex_unlock(&hooks_lock);
}

static void reconcile_soon(void)
{
	mod_delayed_work(system_long_wq, &reconciling, 0);
}

/* The caller holds control_lock. */
void fastdrain_hooks_want(bool on)
{
	if (on == wanted)
		return;
	WRITE_ONCE(wanted, on);
	reconcile_soon();
}

bool fastdrain_hooks_usable(void)
{
	return READ_ONCE(usable);
}

static int on_module(struct notifier_block *block, unsigned long state, void *module)
{
	if (!is_livepatch_module(module))
		return NOTIFY_DONE;

	mutex_lock(&hooks_lock);
	if (state == MODULE_STATE_COMING) {
		loading_patch = module;
		detach();
	} else if (loading_patch == module || !loading_patch) {
		loading_patch = NULL;
		if (!attached)
			WRITE_ONCE(usable, attach());
		reconcile_soon();
	}
	mutex_unlock(&hooks_lock);
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = {.notifier_call = on_module};

void fastdrain_hooks_init(void)
{
	fastdrain_waiters_init();
	register_module_notifier(&module_notifier);
	reconcile(NULL);
	if (usable)
		reconcile_soon();
}

static bool anybody_inside(void)
{
	long sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu(inside, cpu));
	return sum;
}

/* No drive is paced any more, so those inside are on their way out. */
void fastdrain_hooks_exit(void)
{
	unregister_module_notifier(&module_notifier);
	cancel_delayed_work_sync(&reconciling);
	/* Returns once no handler runs, after which the count can only fall. */
	mutex_lock(&hooks_lock);
	detach();
	mutex_unlock(&hooks_lock);
	while (anybody_inside())
		schedule_timeout_idle(1);
	ftrace_free_filter(&redirection);
	fastdrain_waiters_exit();
}
