// SPDX-License-Identifier: GPL-2.0
/*
 * Discards and Write Zeroes leave in short bursts, with gaps for everybody else.
 *
 * Their size says nothing of what they cost, which differs a thousandfold between drives. So each
 * burst is timed, and the next is sized by it. Each gap is a share of the burst before it, so they
 * take a fixed factor longer than they would without us, on any drive.
 */
#include "fastdrain.h"

#define LEAST_BYTES SZ_64K
#define MOST_BYTES SZ_1G
#define MOST_REQUESTS 256
/* A burst is at least this many times the shortest, so that cutting requests up costs little. */
#define OVERHEAD_SHARE 8
/* Keeps the longest gap well below PATIENCE. */
#define LONGEST_PAID ((ktime_t)PATIENCE / 8)
/* After a pause this long, what was measured may have been another load's. */
#define MEMORY NSEC_PER_SEC

static void start_afresh(struct drive *drive)
{
	struct burst *burst = &drive->burst;

	WRITE_ONCE(drive->traffic[DISCARDS].step, burst->length ? LEAST_BYTES : 0);
	burst->most_requests = 1;
	burst->shortest = KTIME_MAX;
}

/* A @length of 0 lets all discards pass. */
void fastdrain_burst_set(struct drive *drive, ktime_t length, u32 gap_percent)
{
	struct burst *burst = &drive->burst;
	bool changes = burst->length != length;

	burst->length = length;
	burst->gap_percent = gap_percent;
	if (changes)
		start_afresh(drive);
}

/* Call it before each request. A drive may take far longer to write zeroes than to discard. */
void fastdrain_burst_expect(struct drive *drive, enum req_op op)
{
	struct burst *burst = &drive->burst;

	if (op != burst->op || (!burst->requests && ktime_get() - burst->ended > MEMORY))
		start_afresh(drive);
	burst->op = op;
}

/* A gap is owed for any request, but waited for only once it is worth a timer. */
static bool must_rest(const struct burst *burst)
{
	return (burst->rested_at - ktime_get()) * 200 > burst->length * burst->gap_percent;
}

bool fastdrain_burst_has_room(const struct drive *drive)
{
	const struct burst *burst = &drive->burst;

	if (!burst->requests)
		return !must_rest(burst);
	return burst->requests < burst->most_requests &&
	       burst->bytes < drive->traffic[DISCARDS].step;
}

void fastdrain_burst_add(struct drive *drive, unsigned int size)
{
	struct burst *burst = &drive->burst;

	if (!burst->requests++)
		burst->began = ktime_get();
	burst->bytes += size;
}

/* What a limit should be, given that @used of it took @took. It changes by a factor of 2 at most.
 */
static u64 rescaled(u64 limit, u64 used, ktime_t took, ktime_t wanted)
{
	u64 fitting = mul_u64_u64_div_u64(min(used, limit), wanted, took);

	return clamp(fitting, took > wanted ? limit / 2 : limit, limit * 2);
}

/* Call it when nothing is in flight any more. */
void fastdrain_burst_end(struct drive *drive)
{
	struct traffic *traffic = &drive->traffic[DISCARDS];
	struct burst *burst = &drive->burst;
	ktime_t now = ktime_get(), took = max_t(s64, now - burst->began, 1), wanted, gap;
	u64 bytes, requests;

	if (!burst->requests)
		return;
	burst->shortest = min(burst->shortest, took);
	wanted = max(burst->length, OVERHEAD_SHARE * burst->shortest);
	bytes = rescaled(traffic->step, burst->bytes, took, wanted);
	requests = rescaled(burst->most_requests, burst->requests, took, wanted);
	if (burst->length)
		WRITE_ONCE(traffic->step, clamp_t(u64, bytes, LEAST_BYTES, MOST_BYTES));
	burst->most_requests = clamp_t(u64, requests, 1, MOST_REQUESTS);

	/* A drive that has stalled gets no long gap on top. */
	gap = div_u64(min3(took, 2 * wanted, LONGEST_PAID) * burst->gap_percent, 100);
	burst->rested_at = max(burst->rested_at, burst->began) + took + gap;
	burst->ended = now;
	burst->requests = 0;
	burst->bytes = 0;
	if (must_rest(burst))
		hrtimer_start(&burst->timer, burst->rested_at, HRTIMER_MODE_ABS);
}
