// SPDX-License-Identifier: GPL-2.0
/*
 * Switches the global dirty limits, and puts the administrator's back.
 *
 * The variables are not exported and their sysctl handlers have side effects, so this goes
 * through /proc/sys. The files stay open, since a dying controller has no root directory left to
 * look them up from.
 */
#include "fastdrain.h"

#include <linux/file.h>

/* A limit is a ratio or a byte count. Setting either form zeroes the other. */
struct setting {
	unsigned long ratio;
	unsigned long bytes;
};

struct limit {
	const char *ratio_path, *bytes_path;
	struct file *ratio_file, *bytes_file;
	bool changed; /* @ours is in force, and @original must come back */
	struct setting original, ours;
};

static struct limit limits[] = {
	{"/proc/sys/vm/dirty_ratio", "/proc/sys/vm/dirty_bytes"},
	{"/proc/sys/vm/dirty_background_ratio", "/proc/sys/vm/dirty_background_bytes"},
};

static bool overridden;

static int read_number(struct file *file, unsigned long *value)
{
	char text[24] = {};
	loff_t pos = 0;
	ssize_t size = kernel_read(file, text, sizeof(text) - 1, &pos);

	return size < 0 ? size : kstrtoul(text, 10, value);
}

static int write_number(struct file *file, unsigned long value)
{
	char text[24];
	loff_t pos = 0;
	ssize_t size = kernel_write(file, text, scnprintf(text, sizeof(text), "%lu", value), &pos);

	return size < 0 ? size : 0;
}

static int read_setting(struct limit *limit, struct setting *setting)
{
	return read_number(limit->ratio_file, &setting->ratio)
		       ?: read_number(limit->bytes_file, &setting->bytes);
}

static int open_once(struct file **file, const char *path)
{
	struct file *opened = *file ?: filp_open(path, O_RDWR, 0);

	if (IS_ERR(opened))
		return PTR_ERR(opened);
	*file = opened;
	return 0;
}

/* A value that somebody else wrote is the administrator's, and is not ours to restore over. */
bool fastdrain_ratios_overridden(void)
{
	bool noticed = false;
	struct setting now;
	int i;

	for (i = 0; i < ARRAY_SIZE(limits); i++) {
		struct limit *limit = &limits[i];

		if (limit->changed && !read_setting(limit, &now) &&
		    (now.ratio != limit->ours.ratio || now.bytes != limit->ours.bytes)) {
			limit->changed = false;
			noticed = true;
		}
	}
	if (noticed) {
		overridden = true;
		pr_info("somebody else changed the dirty limits; leaving them alone\n");
	}
	return overridden;
}

void fastdrain_ratios_restore(void)
{
	int i, err;

	fastdrain_ratios_overridden();
	for (i = 0; i < ARRAY_SIZE(limits); i++) {
		struct limit *limit = &limits[i];

		if (!limit->changed)
			continue;
		if (limit->original.bytes)
			err = write_number(limit->bytes_file, limit->original.bytes);
		else
			err = write_number(limit->ratio_file, limit->original.ratio);
		if (err)
			pr_err("cannot restore %s (%d); it was %lu, or %lu bytes\n",
			       limit->ratio_path, err, limit->original.ratio,
			       limit->original.bytes);
		else
			limit->changed = false;
	}
}

static int set_limit(struct limit *limit, unsigned long ratio)
{
	int err = open_once(&limit->ratio_file, limit->ratio_path)
			  ?: open_once(&limit->bytes_file, limit->bytes_path);

	if (!err && !limit->changed)
		err = read_setting(limit, &limit->original);
	if (!err)
		err = write_number(limit->ratio_file, ratio);
	if (err)
		return err;
	limit->ours = (struct setting){.ratio = ratio};
	limit->changed = true;
	return 0;
}

int fastdrain_ratios_set(const struct fastdrain_ratios *ratios)
{
	int err;

	if (!ratios->dirty_ratio && !ratios->background_ratio) {
		fastdrain_ratios_restore();
		return 0;
	}
	if (ratios->dirty_ratio > 100 || !ratios->background_ratio ||
	    ratios->background_ratio >= ratios->dirty_ratio)
		return -EINVAL;

	if (fastdrain_ratios_overridden())
		err = -EBUSY;
	else
		err = set_limit(&limits[0], ratios->dirty_ratio)
			      ?: set_limit(&limits[1], ratios->background_ratio);
	if (err)
		fastdrain_ratios_restore();
	return err;
}

void fastdrain_ratios_close(void)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(limits); i++) {
		struct limit *limit = &limits[i];

		if (limit->ratio_file)
			fput(limit->ratio_file);
		if (limit->bytes_file)
			fput(limit->bytes_file);
		limit->ratio_file = NULL;
		limit->bytes_file = NULL;
		limit->changed = false;
	}
	overridden = false;
}
