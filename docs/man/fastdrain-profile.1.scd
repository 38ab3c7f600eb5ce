fastdrain-profile(1)

# NAME

fastdrain-profile - measure a drive's buffer, SLC cache and speeds

# SYNOPSIS

*fastdrain-profile* _command_ [_option_]...

# COMMANDS

*--help* after a command lists its options. Each takes *--json*, *--csv* and
*--html* _file_.

*run* _directory_ [*-o* _file_] [*--budget* _size_] [*--resume* _file_]
	Profile the drive under a directory, on a temporary file of its own. It
	needs no root, and writes 8 GiB at most unless the budget is raised. Under
	*mpirun*(1) the ranks share the work.

*sweep* _directory_ *--file-sizes* _list_ *-o* _name_ [*--budget* _size_] [*--resume*]
	Profile the request sizes once for each size of file, into _name_-40M.json
	and so on, and show the times by file size.

*show* _profile_ [*--drive-model* | *--io-cost*]
	Print a profile, a twin of the drive for *fastdrain-emu*(8), or a line for
	io.cost.model.

*compare* _profile_ _profile_...
	Set profiles beside the first.

# SEE ALSO

*fastdraind*(8), _/usr/share/doc/fastdrain/docs/lab/profiler.md_
