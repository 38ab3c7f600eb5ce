// SPDX-License-Identifier: GPL-2.0
/*
 * The window: bounds the bulk bytes of each kind in flight at a drive, however many threads send
 * them.
 *
 * The cgroups that have data in flight share it equally, and each may always have one piece. Data
 * that crawls under its cgroup's io.max counts as in flight, and so holds up only that cgroup.
 *
 * Within a cgroup, lanes that have data and a balance wait in line. The first is admitted as soon
 * as there is room, and its bytes count from then on, since its work has yet to send them.
 */
#include "fastdrain.h"

/* Whether @part has less in flight than @windows times its share. */
static bool is_within(const struct drive *drive, const struct window_part *part, int windows)
{
	const struct traffic *traffic = &drive->traffic[part->kind];

	return !part->in_flight ||
	       part->in_flight * traffic->parts_in_flight < traffic->window * windows;
}

static bool has_room(const struct drive *drive, const struct window_part *part)
{
	return part->kind == DISCARDS ? fastdrain_burst_has_room(drive) : is_within(drive, part, 1);
}

static void add_in_flight(struct lane *lane, s64 bytes)
{
	struct traffic *traffic = fastdrain_traffic_of(lane);
	struct window_part *part = lane->part;

	lockdep_assert_held(&lane->drive->lock);
	traffic->parts_in_flight -= !!part->in_flight;
	part->in_flight += bytes;
	traffic->parts_in_flight += !!part->in_flight;
	if (lane->kind == DISCARDS && !part->in_flight)
		fastdrain_burst_end(lane->drive);
}

/* Whether a bio may enter the window without waiting in line. */
bool fastdrain_window_is_open(const struct lane *lane)
{
	return fastdrain_line_is_empty(&lane->part->line) && has_room(lane->drive, lane->part);
}

/* Sparse lanes may fill the window a second time. */
bool fastdrain_window_has_reserve(const struct lane *lane)
{
	return fastdrain_is_sparse(lane) && is_within(lane->drive, lane->part, 2);
}

void fastdrain_window_enter(struct lane *lane, unsigned int size)
{
	u64 counted = min_t(u64, size, lane->admitted);

	lane->admitted -= counted;
	lane->in_flight += size;
	add_in_flight(lane, size - counted);
	if (lane->kind == DISCARDS)
		fastdrain_burst_add(lane->drive, size);
}

void fastdrain_window_leave(struct lane *lane, unsigned int size)
{
	lane->in_flight -= size;
	add_in_flight(lane, -(s64)size);
}

/*
 * How much of @lane is let in at a time. The piece that uses it up leaves whole. A burst counts
 * requests too, so discards go one by one. Reads have no rate to make up for overstepping.
 */
static u64 admission(const struct lane *lane)
{
	const struct traffic *traffic = fastdrain_traffic_of(lane);
	u64 bytes = min_t(u64, lane->held, traffic->step);

	if (lane->kind == DISCARDS)
		return SECTOR_SIZE;
	if (lane->kind == SMALL_READS || (lane->kind == READS && !lane->drive->whole_read_turns))
		return clamp_t(s64, traffic->window - lane->part->in_flight, SECTOR_SIZE, bytes);
	return bytes;
}

/* Puts @lane in line or takes it out, and starts the work of each lane that there is room for. */
void fastdrain_window_admit(struct lane *lane)
{
	struct line *line = &lane->part->line;
	struct drive *drive = lane->drive;
	struct lane *first;

	if (!lane->held || !fastdrain_has_credit(lane)) {
		list_del_init(&lane->place);
		add_in_flight(lane, -(s64)lane->admitted);
		lane->admitted = 0;
	} else if (!lane->admitted && list_empty(&lane->place)) {
		fastdrain_line_join(line, &lane->place, lane);
	}
	while (!fastdrain_line_is_empty(line) && has_room(drive, lane->part)) {
		first = list_entry(fastdrain_line_take(line), struct lane, place);
		first->admitted = admission(first);
		add_in_flight(first, first->admitted);
		queue_work(drive->send_wq, &first->work);
	}
}

/* Moves an idle lane to the part of its cgroup and kind. There are as many parts as lanes. */
void fastdrain_window_join(struct lane *lane)
{
	struct window_part *parts = lane->drive->parts, *part;

	lockdep_assert_held(&lane->drive->lock);
	lane->part->lanes--;
	for (part = parts; part < parts + LANES; part++) {
		if (!part->lanes) {
			lane->part = part;
		} else if (part->cgroup == lane->cgroup && part->kind == lane->kind) {
			lane->part = part;
			break;
		}
	}
	lane->part->cgroup = lane->cgroup;
	lane->part->kind = lane->kind;
	lane->part->lanes++;
}

void fastdrain_window_init(struct drive *drive)
{
	int i;

	for (i = 0; i < LANES; i++) {
		fastdrain_line_init(&drive->parts[i].line);
		fastdrain_line_init(&drive->parts[i].turns);
		INIT_LIST_HEAD(&drive->parts[i].turn);
		INIT_LIST_HEAD(&drive->lanes[i].place);
		drive->lanes[i].part = drive->parts;
	}
	drive->parts->lanes = LANES;
}
