fastdrainctl(1)

# NAME

fastdrainctl - show and steer the FastDrain daemon

# SYNOPSIS

*fastdrainctl* [*--json*] _command_

# COMMANDS

*status*
	Show whether each drive is protected, its rate and latency, what pacing gains
	and costs, and which threads are paced and protected. Only root sees other
	users' threads.

*top* [*--interval* _time_] [*--count* _n_]
	The same, live. *q* quits. Into a pipe, or with *--json*, it prints one
	report each interval.

*stalls*
	List the latest spells of slow commits (*fsync*, *fdatasync*, or writes with
	*O_DSYNC*) and slow reads: who waited, who had the drive meanwhile, what
	FastDrain did, and the setting that limits what it did not pace. Where the
	evidence is weak, the culprit is "unknown". It works under every policy. Only
	root sees other users' names. The journal gets a line for each stall, and one
	a minute after twenty.

*trial* [*--time* _time_] [*--html* _file_]
	Turn pacing off and on by turns, for five minutes or the given time. Print
	the gain in commit latency and the cost in the flood's throughput, and with
	*--html* write them as a page with charts. However it ends, the policy comes
	back. It needs the same right as setting the policy.

*off*, *on*
	Stop all pacing at once and only observe, also after a crash or a reboot; or
	undo that. It needs the same right as setting the policy.

*policy* [*observe*|*switch*|*pace*]
	Show the policy, or set it until the daemon reloads or restarts. Setting it
	needs root, or the polkit action *org.fastdrain.configure*.

*hold* -- _command_ [_argument_]...
	Protect a command and its children while it runs, and exit with its status.
	It needs root, or the polkit action *org.fastdrain.hold*.

*dump* [_file_]
	Save what the control loop saw and decided in the latest floods, as JSON, for
	*fastdrain-bench replay* or a bug report. It holds no names or paths. It
	needs root.

*doctor*
	Say whether each drive and mount is protected. Name what is missing or
	misconfigured, such as an entry of the config that matches nothing, and the
	fix. It works without the daemon.

# EXIT STATUS

0, 1 for a failure, an unfinished trial or a finding of *doctor*, or 2 for bad usage.

# SEE ALSO

*fastdraind*(8)
