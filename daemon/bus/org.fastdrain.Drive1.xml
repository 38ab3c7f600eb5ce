<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- At /org/fastdrain/Daemon1/drives/NAME. Rates are in bytes a second. In names, control
       characters and bytes that are not UTF-8 appear as \xNN. -->
  <interface name="org.fastdrain.Drive1">
    <!-- Up to 64 recent threads, bulk ones first: Tid, Pid, WriteRate (t); Name, Role, Cgroup,
         File (s). Anybody but root gets only their own among those. -->
    <method name="ListThreads">
      <arg name="entries" type="aa{sv}" direction="out"/>
    </method>

    <!-- For each Cgroup (s): the latency and writeback properties below, and DirtiedBytes,
         since it was first seen. For root alone. -->
    <method name="ListCgroups">
      <arg name="entries" type="aa{sv}" direction="out"/>
    </method>

    <!-- As the kernel has them. -->
    <property name="Name" type="s" access="read"/>
    <property name="Model" type="s" access="read"/>

    <!-- Its WWID or serial number, by which the config can name it; empty if it has none. -->
    <property name="Identity" type="s" access="read"/>

    <!-- The daemon's, unless the config gives this drive another. -->
    <property name="Policy" type="s" access="read"/>

    <!-- The control loop's: search, while it measures the unpaced speed; cruise or runs, under a
         law; window, with only a bound on the bytes in flight; or yield, while it has stopped
         pacing because that helped nobody. Other releases may have others. -->
    <property name="Mode" type="s" access="read"/>

    <!-- protected, partly or none; 'fastdrainctl doctor' says why. -->
    <property name="Coverage" type="s" access="read"/>

    <!-- The gain: commits during floods that were paced, and during those that were not, since the
         daemon started. A p99 is 0 below 500 commits. -->
    <property name="PacedCommits" type="t" access="read"/>
    <property name="PacedCommitP99USec" type="t" access="read"/>
    <property name="UnpacedCommits" type="t" access="read"/>
    <property name="UnpacedCommitP99USec" type="t" access="read"/>

    <!-- The cost: for how long floods of writes were held, and an estimate of how long the same
         bytes would have taken unpaced. -->
    <property name="FloodHeldUSec" type="t" access="read"/>
    <property name="FloodUnpacedUSec" type="t" access="read"/>

    <!-- What sets the rate: flush, queue, seek, hint or cgroup. -->
    <property name="Law" type="s" access="read"/>

    <!-- What the drive takes without pacing, of which the floor is a share; 0 while unknown. -->
    <property name="UnpacedRate" type="t" access="read"/>

    <!-- The size in which bulk data leaves; 0 when the drive is not paced. -->
    <property name="PieceBytes" type="t" access="read"/>

    <!-- reported by the drive, or estimated. -->
    <property name="BufferSource" type="s" access="read"/>

    <!-- An estimated capacity is rough. It is 0 until the buffer has been full once. -->
    <property name="BufferBytes" type="t" access="read"/>
    <property name="BufferCapacityBytes" type="t" access="read"/>

    <!-- From 0 to 1; 0 while the capacity is. -->
    <property name="BufferFill" type="d" access="read"/>

    <!-- An estimate starts low, or from the stored state, and is only as good as the load that
         the drive has seen. -->
    <property name="DrainRate" type="t" access="read"/>

    <!-- The learned latency of a flush with nothing queued. -->
    <property name="UnloadedFlushUSec" type="t" access="read"/>

    <!-- Page cache backlog now, and runs of the kernel's flusher so far. They need the module. -->
    <property name="DirtyBytes" type="t" access="read"/>
    <property name="Bursts" type="t" access="read"/>

    <!-- Totals. The second is sampled every 32 pages. -->
    <property name="WrittenBytes" type="t" access="read"/>
    <property name="DirtiedBytes" type="t" access="read"/>

    <!-- The daemon's; the ratios are global. -->
    <property name="ActiveProfile" type="s" access="read"/>

    <!-- nobody, writers, readers or committers. -->
    <property name="Waiting" type="s" access="read"/>

    <!-- What bulk writers may send now; 0 when the drive is not paced. -->
    <property name="PaceRate" type="t" access="read"/>

    <!-- Totals. -->
    <property name="PacedBytes" type="t" access="read"/>
    <property name="Stalls" type="t" access="read"/>
    <property name="Pauses" type="t" access="read"/>
    <property name="PausedUSec" type="t" access="read"/>

    <!-- How often the module let held data go by itself: because it had waited too long, and
         because it had made no progress for a second. -->
    <property name="Overdue" type="t" access="read"/>
    <property name="Escapes" type="t" access="read"/>

    <!-- At the cgroup level: no limit can reach a bulk writer, for its cgroup or its file system. -->
    <property name="BulkOutOfReach" type="b" access="read"/>
    <!-- Why the drive cannot be paced, for people; empty if it can. -->
    <property name="Trouble" type="s" access="read"/>
    <!-- The daemon may not open the device, and so sends it no flush of its own. -->
    <property name="FlushDenied" type="b" access="read"/>

    <!-- The drive has a volatile cache. -->
    <property name="WriteCache" type="b" access="read"/>

    <!-- From NVMe Identify; empty for other drives, and before the first write. -->
    <property name="Firmware" type="s" access="read"/>

    <!-- From SMART; 0 in the same cases. -->
    <property name="CriticalWarning" type="t" access="read"/>
    <property name="TemperatureKelvin" type="t" access="read"/>
    <property name="PercentUsed" type="t" access="read"/>
    <property name="ThrottledSeconds" type="t" access="read"/>

    <!-- Whether there is an OCP log. -->
    <property name="OcpLog" type="b" access="read"/>

    <!-- From that log. -->
    <property name="PercentFreeBlocks" type="t" access="read"/>

    <!-- From that log. -->
    <property name="ThrottlingNow" type="b" access="read"/>

    <!-- Predictable latency mode: off, deterministic, non-deterministic, or empty if not
         offered. -->
    <property name="LatencyWindow" type="s" access="read"/>

    <!-- Dataset Management hints that the drive accepted. -->
    <property name="DatasetHints" type="t" access="read"/>

    <!-- Over the last 10 to 20 seconds, within 7 %. Fsync times the whole call, and the others
         the drive. Above 2,000 a second, small reads are sampled. -->
    <property name="ReadCount" type="t" access="read"/>
    <property name="ReadP50USec" type="t" access="read"/>
    <property name="ReadP99USec" type="t" access="read"/>
    <property name="WriteCount" type="t" access="read"/>
    <property name="WriteP50USec" type="t" access="read"/>
    <property name="WriteP99USec" type="t" access="read"/>
    <property name="FlushCount" type="t" access="read"/>
    <property name="FlushP50USec" type="t" access="read"/>
    <property name="FlushP99USec" type="t" access="read"/>
    <property name="FsyncCount" type="t" access="read"/>
    <property name="FsyncP50USec" type="t" access="read"/>
    <property name="FsyncP99USec" type="t" access="read"/>

    <!-- Passes of the flusher so far, by reason. -->
    <property name="BackgroundWritebacks" type="t" access="read"/>
    <property name="PeriodicWritebacks" type="t" access="read"/>
    <property name="SyncWritebacks" type="t" access="read"/>
    <property name="ReclaimWritebacks" type="t" access="read"/>
    <property name="OtherWritebacks" type="t" access="read"/>
  </interface>
</node>
