fastdraind(8)

# NAME

fastdraind - pace bulk I/O so that fsync and small reads stay fast

# SYNOPSIS

*fastdraind* [_option_]...

# DESCRIPTION

While a program waits on a drive, in *fsync* or for small reads, *fastdraind*
sends other programs' bulk writes, reads and discards no faster than the drive
completes them. It protects every local drive with no configuration. It
needs root, and Linux 6.1 or later with BTF. It uses the kernel module
*fastdrain* while that is loaded, and cgroup limits otherwise.

If it dies or hangs, writers are released and settings come back.

# OPTIONS

*--config* _path_
	Read this file alone, or this directory instead of _/etc/fastdrain_.

*--policy* *observe*|*switch*|*pace*
	Override the config's policy.

*--no-hints*
	Treat every drive as a stock drive.

*--state* _file_
	Keep what is learned of the drives here, and the stalls and the last valid
	config in the same folder.

*--profile* _file_...
	Start from these results of *fastdrain-profile*(1).

*--check-config*
	Print the settings in effect, or the first error with its line, and exit.
	Warn of each entry that matches nothing on this machine.

*--clean-up*
	Restore the cgroup limits and request sizes, and remove the metrics of a killed daemon, and exit.

*--help*, *--version*
	Print that, and exit.

# SIGNALS

*SIGHUP* reloads the config, and keeps the old one if the new one is bad.
*SIGTERM* and *SIGINT* stop the daemon. *SIGINT* from systemd stands for a
restart: the module then keeps pacing for 10 s, until the next daemon is up.

# ENVIRONMENT

*FASTDRAIN_HOST*
	The host's name in the metrics and in a trial's report, in place of the
	kernel's.

# FILES

_/etc/fastdrain/_
	The config; see *fastdrain.toml*(5).

_/var/lib/fastdrain/state.json_
	What it has learned. It may be deleted while the daemon is stopped.

_/var/lib/fastdrain/last-good.toml_
	The last valid config. It is used if the config is bad at a start. Without
	it the defaults are, unless *--config* was given, which then fails.

_/var/lib/fastdrain/off_
	While this exists, it only observes; see *fastdrainctl off*.

_/var/lib/fastdrain/stalls.json_
	The latest 256 stalls.

_/var/lib/fastdrain/profiles/_
	Profiles to start from, where they are newer than what it has learned.

_/run/fastdrain/_
	Its lock, the settings to restore, and what a restart hands over.

# EXIT STATUS

0, 1 for a failure, or 2 for bad usage.

# SEE ALSO

*fastdrainctl*(1), _/usr/share/doc/fastdrain/_
