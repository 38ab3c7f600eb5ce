// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps ext4's transactions short during a flood of small files.
 *
 * The journal's writes cannot be metered, since whoever touches a block in them waits for them. If
 * nobody asks for a commit, five seconds of metadata leave at once: megabytes, for an unpacked
 * source tree. So a commit is started whenever the flusher has written so many files.
 */
#include "fastdrain.h"

#include <linux/magic.h>

/*
 * A step divided by this gives the files in a commit, so that they follow the drive's speed. Each
 * commit logs the same bitmaps again: four times as many would cost a tenth of the drive.
 */
#define STEP_PER_FILE 128

/* Called with s_umount held, which ->sync_fs() needs. */
static void commit_if_wanted(struct super_block *sb, void *wanted)
{
	/* A failed commit is reported by the journal itself. */
	if (sb == wanted && sb->s_op->sync_fs && !sb_rdonly(sb))
		sb->s_op->sync_fs(sb, 0);
}

/*
 * Not in the flusher, which has an inode marked I_SYNC: even with wait == 0, ext4_sync_fs() waits
 * for extent conversions and writes quotas. The file system is looked up again, because a
 * reference to it would let umount return while it is still in use.
 */
void fastdrain_journal_commit(struct work_struct *work)
{
	struct drive *drive = container_of(work, struct drive, journal_work);
	struct file_system_type *type = xchg(&drive->journal_type, NULL);

	iterate_supers_type(type, commit_if_wanted, (void *)READ_ONCE(drive->journal_sb));
	module_put(type->owner);
}

/* The flusher has written a file of @sb. */
void fastdrain_journal_note_file(struct drive *drive, struct super_block *sb,
				 const struct writeback_control *wbc)
{
	if (sb->s_magic != EXT4_SUPER_MAGIC || !(wbc->for_background || wbc->for_kupdate))
		return;
	if (atomic_inc_return(&drive->files) < READ_ONCE(drive->pace.step) / STEP_PER_FILE)
		return;
	atomic_set(&drive->files, 0);
	if (cmpxchg(&drive->journal_type, NULL, sb->s_type))
		return;
	__module_get(sb->s_type->owner);
	WRITE_ONCE(drive->journal_sb, sb);
	queue_work(system_long_wq, &drive->journal_work);
}
