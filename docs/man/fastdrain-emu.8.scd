fastdrain-emu(8)

# NAME

fastdrain-emu - an emulated flash drive that appears as an NVMe device

# SYNOPSIS

*fastdrain-emu* _command_ [_option_]...

# DESCRIPTION

It serves a timed model of a flash drive through ublk, and exports it with nvmet.
It needs root, and Linux 6.5 or later. *--help* after a command lists its
options.

# COMMANDS

*up* [*--name* _name_] [*--drive* _preset_|_file_] [*--image* _file_] [*--sparse*]
	Start a drive in the background, and print its device. Without an image,
	its data lives in memory and goes with it. A sparse drive stores no block
	of zeros.

*status* [_name_]
	Show buffer, traffic, SLC cache, write amplification and wear.

*power-cut* [*--stay-off*] [_name_]
	Lose what is not yet durable. The device vanishes; unless it stays off, the
	one that comes back is printed.

*down* [*--force*] [_name_]
	Remove a drive. It refuses a mounted one unless forced.

*presets* [_name_]
	List the built-in drives, or print one as a TOML model.

# FILES

_image_.fastdrain-state
	The drive's wear and what its SLC policy has learned. *down* writes it, and
	*up* reads it. One that is damaged or of another drive is renamed, with a
	notice; the image's data does not depend on it.

# SEE ALSO

*fastdrain-bench*(1), _/usr/share/doc/fastdrain/docs/lab/emulator.md_
