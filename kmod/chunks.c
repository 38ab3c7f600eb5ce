// SPDX-License-Identifier: GPL-2.0
/* Where a bio may be cut without making more work for its device. */
#include "fastdrain.h"

#include <linux/lcm.h>

/* A device that asks for larger writes than this is not believed. */
#define LARGEST_CHUNK SZ_4M

/*
 * The least that @bdev can write without more work, or 0 if that is no more than a page. A thin
 * volume zeroes or copies a chunk that one bio covers only in part.
 */
unsigned int fastdrain_chunk_size(struct block_device *bdev)
{
	unsigned int chunk = bdev_io_min(bdev);

	return chunk > PAGE_SIZE && chunk <= LARGEST_CHUNK && PAGE_ALIGNED(chunk) ? chunk : 0;
}

/* How many bytes into a chunk, or a stripe of chunks, @sector lies. */
unsigned int fastdrain_chunk_offset(struct block_device *bdev, sector_t sector, unsigned int chunk)
{
	u64 byte = (u64)(sector + get_start_sect(bdev)) << SECTOR_SHIFT;
	u32 rest;

	div_u64_rem(byte + chunk - bdev_get_queue(bdev)->limits.alignment_offset % chunk, chunk,
		    &rest);
	return rest;
}

/* A device ignores the part of a discard that fills no whole granule, or no whole stripe. */
static unsigned int discard_size(const struct bio *bio, unsigned int step)
{
	struct block_device *bdev = bio->bi_bdev;
	u64 unit = lcm_not_zero(max(bdev_discard_granularity(bdev), bdev_logical_block_size(bdev)),
				bdev_io_opt(bdev));
	u64 start =
		((u64)bio->bi_iter.bi_sector << SECTOR_SHIFT) + unit - bdev_discard_alignment(bdev);

	return min_t(u64, bio->bi_iter.bi_size,
		     DIV64_U64_ROUND_UP(start + step, unit) * unit - start);
}

/* A step, or a little more where that fills a chunk or saves a request for a crumb. */
unsigned int fastdrain_piece_size(const struct lane *lane, const struct bio *bio)
{
	struct block_device *bdev = bio->bi_bdev;
	unsigned int block = max_t(unsigned int, bdev_logical_block_size(bdev), PAGE_SIZE);
	unsigned int step =
		max(round_down(READ_ONCE(fastdrain_traffic_of(lane)->step), block), block);
	unsigned int left = bio->bi_iter.bi_size, unit = bdev_io_opt(bdev), offset;

	if (bio->bi_opf & REQ_ATOMIC)
		return left;
	if (bio_op(bio) == REQ_OP_DISCARD)
		return discard_size(bio, step);
	/* RAID 5 has to read before it can write part of a stripe, so pieces end where those do. */
	if (!unit || step % unit)
		unit = fastdrain_chunk_size(bdev);
	if (!unit || unit % block)
		return left <= step + step / 4 ? left : step;
	offset = fastdrain_chunk_offset(bdev, bio->bi_iter.bi_sector, unit);
	return min(left, roundup(step, unit) - round_down(offset, block));
}
