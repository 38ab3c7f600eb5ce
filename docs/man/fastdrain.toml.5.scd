fastdrain.toml(5)

# NAME

fastdrain.toml - configuration of the FastDrain daemon

# SYNOPSIS

_/etc/fastdrain/fastdrain.toml_++
_/etc/fastdrain/conf.d/\*.toml_

# DESCRIPTION

The files are TOML in UTF-8, and all are optional. Drop-ins are read last, in
the order of their names. A later key replaces an earlier one, but *protected*,
*bulk* and *pace_for* add up, and a later role for the same name wins. A byte-order mark
and CRLF line ends are fine. A time needs its unit, as in "5ms" or "0.5 s".

# KEYS

*policy* = "pace"
	*pace* slows bulk I/O to the drive's own speed while somebody waits. *switch* only switches
	the dirty ratios. *observe* changes nothing.

*protected* = [], *bulk* = []
	Systemd units or cgroup paths that always have this role, or the pods of
	*namespace:*_name_ or *qos:*_class_.

*pace_for* = []
	The same kinds of name. If there are any, a drive is paced only while one of
	them waits on it.

*latency_target*
	What a cache flush should take under load, such as "20ms". By default, a
	little more than it takes on the idle drive. One below what the drive can do
	acts as the lowest that it can.

*floor* = 0.5
	The least share of a drive's unpaced speed that bulk writers keep, up to 0.95.
	Where pacing cannot leave them that, only the bytes in flight are bounded, or
	nothing is.

*[drives."*_name_*"]*
	A *policy* (also "off"), *latency_target* and *floor* for the drives with this
	identity, kernel name, device path or mount point, model, shell pattern, or
	kind. If several sections match, the one earlier in that list wins. The kinds
	are *kind:nvme*, *kind:ssd*, *kind:hdd*, *kind:virtual*, *kind:usb* and
	*kind:network*.

*[groups]*
	Each key has a list of drives that share a limit, named in the same ways.
	With the module, they are paced as one drive.

*stall_threshold* = "100ms"
	An *fsync* or a small read that takes this long is listed by *fastdrainctl
	stalls*.

*metrics_file* = ""
	A path that ends in _.prom_, for node_exporter's textfile collector.

*hints* = true
	Use a drive's control namespace, if it has one.

*dataset_hints* = false
	Announce bursts to stock NVMe drives with Dataset Management.

*[profiles.low]*, *[profiles.high]*
	Each has a *dirty_ratio* and a *dirty_background_ratio*: 5 and 3, and 10
	and 5.

# SEE ALSO

*fastdraind*(8), _/usr/share/doc/fastdrain/docs/running/operate.md_
