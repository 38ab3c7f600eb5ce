// SPDX-License-Identifier: GPL-2.0
/*
 * Lets a call that a hook has no use for go on, in a way that indirect branch tracking allows.
 *
 * While a function is redirected, the trampoline of anybody's BPF fexit program on it reaches the
 * "original" by an indirect call to wherever ftrace would return. Left alone, that is the middle of
 * the function, which has no ENDBR, and the kernel ends in BUG(). So on x86 every call is
 * redirected: if not to a stand-in, then to an ENDBR that is followed by a direct jump back.
 *
 * docs/developing/module.md follows this through the kernel's source.
 */
#include "fastdrain.h"

#ifdef CONFIG_X86_KERNEL_IBT

#include <linux/static_call.h>
#include <asm/ibt.h>
#include <asm/text-patching.h>

/* A static call's trampoline is a direct jump, and its target can be set. No frame is left. */
#define DEFINE_LANDING(name)                                                                       \
	void name(void);                                                                           \
	DEFINE_STATIC_CALL_NULL(name, name);                                                       \
	asm(".pushsection .text, \"ax\"\n"                                                         \
	    ".type " #name ", @function\n"                                                         \
	    ".balign 16\n" #name ":\n" ASM_ENDBR                                                   \
	    "jmp " STATIC_CALL_TRAMP_STR(name) "\n"                                                \
					       ".size " #name ", . - " #name "\n"                  \
					       ".popsection")

DEFINE_LANDING(fastdrain_resume_writepages);
DEFINE_LANDING(fastdrain_resume_balance);
DEFINE_LANDING(fastdrain_resume_submit_bio);

static void (*const landings[NR_HOOKS])(void) = {
	[WRITEPAGES] = fastdrain_resume_writepages,
	[BALANCE] = fastdrain_resume_balance,
	[SUBMIT_BIO] = fastdrain_resume_submit_bio,
};

void fastdrain_resume_bind(const unsigned long *sites)
{
	static_call_update(fastdrain_resume_writepages,
			   (void *)(sites[WRITEPAGES] + MCOUNT_INSN_SIZE));
	static_call_update(fastdrain_resume_balance, (void *)(sites[BALANCE] + MCOUNT_INSN_SIZE));
	static_call_update(fastdrain_resume_submit_bio,
			   (void *)(sites[SUBMIT_BIO] + MCOUNT_INSN_SIZE));
}

void notrace fastdrain_resume(enum hooked hook, struct ftrace_regs *fregs)
{
	fastdrain_jump_to(fregs, landings[hook]);
}

/* If so, the hooks stay attached while nothing is paced, for the reason below. */
bool fastdrain_tracks_branches(void)
{
	return cpu_feature_enabled(X86_FEATURE_IBT);
}

/*
 * ftrace changes such a trampoline before it starts to call us, and changes it back only after it
 * has stopped. In between nobody redirects. So we do not attach to a function that is being traced.
 */
bool fastdrain_may_redirect(const unsigned long *sites)
{
	enum hooked hook;

	for (hook = 0; hook < NR_HOOKS; hook++)
		if (fastdrain_tracks_branches() && *(u8 *)sites[hook] == CALL_INSN_OPCODE)
			return false;
	return true;
}

#else

void fastdrain_resume_bind(const unsigned long *sites)
{
}

void notrace fastdrain_resume(enum hooked hook, struct ftrace_regs *fregs)
{
}

bool fastdrain_tracks_branches(void)
{
	return false;
}

bool fastdrain_may_redirect(const unsigned long *sites)
{
	return true;
}

#endif
