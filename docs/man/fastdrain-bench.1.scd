fastdrain-bench(1)

# NAME

fastdrain-bench - measure applications beside a bulk writer; simulate drives

# SYNOPSIS

*fastdrain-bench* _command_ [_option_]...

# COMMANDS

*--help* after a command lists its options.

*colocate* _directory_ [*--workload* _names_] [*--arm* _names_] [*--scenario* _file_]
	Run real servers beside a bulk writer: alone, unprotected, with FastDrain,
	and with the kernel's own remedies. It changes settings of the drive and
	the machine while it runs, and restores them. With *--share* it makes a
	short run, and prints a result that holds nothing private. With *--check*
	it only checks the scenario, and says what would run.

*report* _results.json_ [*--html* _file_]
	Show the results of *colocate* again.

*simulate* *--drive* _presets_|_files_ (*--trace* _file_... | *--workload* _names_)
	Run a trace or a generated workload on a model of a drive. Lists of drives,
	policies, fills and seeds are swept on all cores.

*corun* _directory_ [*--writer* _command_]
	Run a small built-in victim beside a writer. It changes no setting.

*compare* _file_...
	Set results of *corun --json* side by side.

*replay* _dump_ [*--html* _file_] [*--json*]
	Run a file of *fastdrainctl dump* through the controller, count the decisions
	that differ from the recorded ones, and plot rates and latencies.

# SEE ALSO

*fastdraind*(8), _/usr/share/doc/fastdrain/docs/lab/benchmark.md_,
_/usr/share/doc/fastdrain/docs/lab/simulator.md_
