fastdrain-trace(1)

# NAME

fastdrain-trace - record, characterise and replay storage workloads

# SYNOPSIS

*fastdrain-trace* _command_ [_option_]...

# COMMANDS

*--help* after a command lists its options. The format and the compression of a
_trace_ are detected, and *-* is stdin.

*analyze* _trace_|_directory_... [*--html* _file_]
	Sizes, sequentiality, locality, load, latency, dependencies, footprint,
	files and users.

*compare* _trace_ _trace_... [*--html* _file_]
	Set traces side by side: sizes, load and tail latency.

*cache* _trace_... [*--sizes* _list_] [*--policy* _list_] [*--block* _size_] [*--html* _file_]
	Hit ratios by cache size and policy.

*convert* _trace_... [*--to* fastdrain|fio|mqsim] [*-o* _file_]
	Write a trace in another format.

*record* *-o* _file_ [*--drive* _device_ | *--cgroup* _path_] [*--* _command_...]
	Record block and file I/O. It needs root.

*replay* _trace_... *--target* _file_|_device_ [*--flat-out*] [*--force*]
	Play a trace onto the target, which it overwrites. Without *--force* it
	refuses one that is mounted or holds data.

# FORMATS

*--format* names one where a file fits two.

Public block traces
	msr, spc, systor, fiu, cloudphysics, mobile, alibaba, tencent, disksim, vscsi

Block captures
	blktrace, blkparse, blkparse-bytes, ftrace, perf, biosnoop, iosnoop, fio-log, wpa

File captures
	strace, procmon, fio, thesios

Others
	fastdrain, which *record* writes, and csv and json, for any table or list of
	records. *--columns* names its columns, as in
	*op=2:read=1,offset=3:sector,size=4,time=5:us*.

Each file's first requests are checked for plausibility. If another unit is
likelier, or the rows look like averages, the output says so first, with the
option that decides.

# SEE ALSO

*fastdrain-bench*(1), _/usr/share/doc/fastdrain/docs/lab/traces.md_
