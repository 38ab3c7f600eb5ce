// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps ext4's transactions short during a flood of small files.
 *
 * The journal's writes cannot be metered, since whoever touches a block in them waits for them. If
 * nobody asks for a commit, five seconds of metadata leave at once: megabytes, for an unpacked
 * source tree. So the flusher starts one after every so many files.
 */
#include "fastdrain.h"

#include <linux/magic.h>

/*
 * A step divided by this gives the files in a commit, so that they follow the drive's speed. Each
 * commit logs the same bitmaps again: four times as many would cost a tenth of the drive.
 */
#define STEP_PER_FILE 128

/* The flusher has written a file of @sb. */
void fastdrain_journal_note_file(struct drive *drive, struct super_block *sb,
				 const struct writeback_control *wbc)
{
	/* These two kinds hold s_umount, which ->sync_fs() needs. */
	if (sb->s_magic != EXT4_SUPER_MAGIC || !sb->s_op->sync_fs ||
	    !(wbc->for_background || wbc->for_kupdate))
		return;
	if (atomic_inc_return(&drive->files) < READ_ONCE(drive->pace.step) / STEP_PER_FILE)
		return;
	atomic_set(&drive->files, 0);
	/* It does not wait, and a failed commit is reported by the journal itself. */
	sb->s_op->sync_fs(sb, 0);
}
