# Puts a deadlock into kmod/bulk.c: every plain write is held, and all of them in one lane. dm-thin's
# metadata then queues behind data that waits for it.
/^void fastdrain_submit_bio(/,/^}/c\
void fastdrain_submit_bio(struct bio *bio)\
{\
	if (bio->bi_opf & (REQ_SYNC | REQ_META))\
		submit_bio(bio);\
	else\
		fastdrain_meter_bio(drive_below(bio), NULL, bio, HOLD_DEFERRED);\
}
s/^static /static __maybe_unused /
