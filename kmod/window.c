// SPDX-License-Identifier: GPL-2.0
/*
 * The window: bounds the bulk bytes in flight at a drive, however many threads send them.
 *
 * The cgroups that have data in flight share it equally, and each may always have one piece. Data
 * that crawls under its cgroup's io.max counts as in flight, and so holds up only that cgroup.
 *
 * Within a cgroup, lanes that have data and a balance wait in line. The first is admitted as soon
 * as there is room, and its bytes count from then on, since its work has yet to send them.
 */
#include "fastdrain.h"

static bool has_room(const struct drive *drive, const struct window_part *part)
{
	return !part->in_flight || part->in_flight * drive->parts_in_flight < drive->pace.window;
}

static void add_in_flight(struct lane *lane, s64 bytes)
{
	struct window_part *part = lane->part;

	lockdep_assert_held(&lane->drive->lock);
	lane->drive->parts_in_flight -= !!part->in_flight;
	part->in_flight += bytes;
	lane->drive->parts_in_flight += !!part->in_flight;
}

/* Whether a bio may enter the window without waiting in line. */
bool fastdrain_window_is_open(const struct lane *lane)
{
	return list_empty(&lane->part->line) && has_room(lane->drive, lane->part);
}

void fastdrain_window_enter(struct lane *lane, unsigned int size)
{
	u64 counted = min_t(u64, size, lane->admitted);

	lane->admitted -= counted;
	lane->in_flight += size;
	add_in_flight(lane, size - counted);
}

void fastdrain_window_leave(struct lane *lane, unsigned int size)
{
	lane->in_flight -= size;
	add_in_flight(lane, -(s64)size);
}

/* Puts @lane in line or takes it out, and starts the work of each lane that there is room for. */
void fastdrain_window_admit(struct lane *lane)
{
	struct list_head *line = &lane->part->line;
	struct drive *drive = lane->drive;
	struct lane *first;

	if (!lane->held || lane->balance <= 0) {
		list_del_init(&lane->place);
		add_in_flight(lane, -(s64)lane->admitted);
		lane->admitted = 0;
	} else if (!lane->admitted && list_empty(&lane->place)) {
		list_add_tail(&lane->place, lane->turns_ahead ? line->next : line);
	}
	while (!list_empty(line) && has_room(drive, lane->part)) {
		first = list_first_entry(line, struct lane, place);
		list_del_init(&first->place);
		first->admitted = min_t(u64, first->held, drive->pace.step);
		add_in_flight(first, first->admitted);
		queue_work(drive->send_wq, &first->work);
	}
}

/* Moves an idle lane to the part of lane->cgroup. There are as many parts as lanes. */
void fastdrain_window_join(struct lane *lane)
{
	struct window_part *parts = lane->drive->parts, *part;

	lockdep_assert_held(&lane->drive->lock);
	lane->part->lanes--;
	for (part = parts; part < parts + LANES; part++) {
		if (!part->lanes) {
			lane->part = part;
		} else if (part->cgroup == lane->cgroup) {
			lane->part = part;
			break;
		}
	}
	lane->part->cgroup = lane->cgroup;
	lane->part->lanes++;
}

void fastdrain_window_init(struct drive *drive)
{
	int i;

	for (i = 0; i < LANES; i++) {
		INIT_LIST_HEAD(&drive->parts[i].line);
		INIT_LIST_HEAD(&drive->lanes[i].place);
		drive->lanes[i].part = drive->parts;
	}
	drive->parts->lanes = LANES;
}
