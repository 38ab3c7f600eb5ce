<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- At /org/fastdrain/Daemon1, which is also the ObjectManager of the drives. -->
  <interface name="org.fastdrain.Daemon1">
    <!-- Takes observe, switch or pace. Lasts until the daemon reloads or restarts. Needs the
         polkit action org.fastdrain.configure. -->
    <method name="SetPolicy">
      <arg name="policy" type="s" direction="in"/>
    </method>

    <!-- The off switch. While it is off, every drive is only observed, and SetPolicy and BeginTrial
         fail. It lasts through reloads, crashes and reboots. Needs the action of SetPolicy. -->
    <method name="SetEnabled">
      <arg name="enabled" type="b" direction="in"/>
    </method>

    <!-- Takes per cent. Lasts as long as SetPolicy, and needs the same action. -->
    <method name="SetProfiles">
      <arg name="low_dirty" type="u" direction="in"/>
      <arg name="low_background" type="u" direction="in"/>
      <arg name="high_dirty" type="u" direction="in"/>
      <arg name="high_background" type="u" direction="in"/>
    </method>

    <!-- Protects the calling process and its descendants until it exits; it may close its
         connection. Needs the polkit action org.fastdrain.hold. -->
    <method name="Hold"/>

    <!-- The latest 256 stalls, oldest first. Each has Device, BeganUSec (since 1970), USec, Commits
         and Reads (the slow ones), LongestUSec, FloodBytes, DrainRate, and for its longest wait:
           Cause   what had the drive: writeback, for the reason background, periodic, sync,
                   reclaim, fsync or other; direct, read, discard, online-discard, raid-sync or
                   swap; or unknown
           Action  what FastDrain did: paced, paced-late, not-held, observed, switched, yielded,
                   out-of-reach, or none
           Remedy  the setting that limits what was not paced, for people; or empty
         Who waited has VictimName, VictimPid, VictimFile, VictimCgroup, VictimUnit and
         VictimContainer. The culprit, if FloodBytes is not 0, has the same with Flood. Its Pid is 0
         for the kernel's own work, and its Name is empty if only its cgroup is known. Those of
         another user are left out, except for root. -->
    <method name="ListStalls">
      <arg name="entries" type="aa{sv}" direction="out"/>
    </method>

    <!-- Alternates observe and pace for 30 s to 24 h. The trial also ends with the calling process,
         at SetPolicy, and at a reload. Needs the action of SetPolicy. -->
    <method name="BeginTrial">
      <arg name="seconds" type="u" direction="in"/>
    </method>

    <!-- Ends the caller's own trial, if there is one. -->
    <method name="EndTrial"/>

    <!-- The flight recorder's contents, as 'fastdrainctl dump' saves them. It needs root. -->
    <method name="Dump">
      <arg name="json" type="s" direction="out"/>
    </method>

    <!-- Of the latest trial, one entry for each finished phase and each drive that was written to:
         Phase, Device, Policy, USec, WrittenBytes, FloodBytes, BusyUSec and BusyBytes (the time
         under load, and what was read and written in it), and a histogram of commits as two
         arrays, CommitUSec (where each bucket starts) and CommitCounts. -->
    <method name="ListTrialPhases">
      <arg name="entries" type="aa{sv}" direction="out"/>
    </method>

    <!-- A trial is running, and Policy is that of its phase. -->
    <property name="Trial" type="b" access="read"/>

    <!-- False while the off switch is off. -->
    <property name="Enabled" type="b" access="read"/>

    <!-- FASTDRAIN_HOST in the daemon's environment, or else the host name. -->
    <property name="Host" type="s" access="read"/>

    <!-- A line for each entry of the config that matches nothing, for people. -->
    <property name="Unmatched" type="s" access="read"/>

    <!-- The release. -->
    <property name="Version" type="s" access="read"/>

    <!-- observe, switch or pace. -->
    <property name="Policy" type="s" access="read"/>

    <!-- What paces: module, cgroup or none. -->
    <property name="Level" type="s" access="read"/>

    <!-- The module is loaded, but cannot hook the kernel. -->
    <property name="ModuleUnhooked" type="b" access="read"/>

    <!-- Processes that called Hold and still run. -->
    <property name="Holds" type="t" access="read"/>

    <!-- Volumes over several drives, joined by commas, while there is no module to pace them. -->
    <property name="Unpaced" type="s" access="read"/>

    <!-- low, high, or system for the administrator's dirty limits. -->
    <property name="ActiveProfile" type="s" access="read"/>

    <!-- Somebody else changed the limits, so FastDrain leaves them alone. -->
    <property name="RatiosOverridden" type="b" access="read"/>

    <!-- The profiles, in per cent. -->
    <property name="LowDirtyRatio" type="t" access="read"/>
    <property name="LowBackgroundRatio" type="t" access="read"/>
    <property name="HighDirtyRatio" type="t" access="read"/>
    <property name="HighBackgroundRatio" type="t" access="read"/>

    <!-- The start or the last reload found a bad config, so the last good one is in force. -->
    <property name="ConfigRejected" type="b" access="read"/>

    <!-- Turns of the control loop that began more than 20 ms late, so far. -->
    <property name="LateTurns" type="t" access="read"/>
  </interface>
</node>
