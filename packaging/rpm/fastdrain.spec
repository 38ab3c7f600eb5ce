Name:           fastdrain
Version:        0.2.1
Release:        1%{?dist}
Summary:        Paces bulk writes so that databases on the same drive stay fast
License:        GPL-2.0-only
Source0:        %{name}-%{version}.tar.gz
ExclusiveArch:  x86_64 aarch64

BuildRequires:  gcc-c++ make clang bpftool scdoc systemd-rpm-macros
BuildRequires:  pkgconfig(CLI11) pkgconfig(fmt) pkgconfig(libbpf) pkgconfig(libnvme)
BuildRequires:  pkgconfig(libsystemd) pkgconfig(liburing) pkgconfig(nlohmann_json)
BuildRequires:  pkgconfig(sdbus-c++) pkgconfig(tomlplusplus)
Recommends:     %{name}-dkms

%description
When a bulk writer floods the page cache, Linux writes it back at once, the
SSD's buffer overflows, and commits on that drive stall for seconds. FastDrain
learns how fast each drive drains, and paces the flood to match.

%package dkms
Summary:        Kernel module for FastDrain's writeback pacing
BuildArch:      noarch
Requires:       dkms

%description dkms
With this module the FastDrain daemon paces single threads, in steps of about
a millisecond. Without it, it falls back on much coarser cgroup limits.

%prep
%autosetup

%build
%{?set_build_flags}
%make_build daemon-programs

%install
make install-daemon install-dkms DESTDIR=%{buildroot} PREFIX=%{_prefix} SBINDIR=%{_sbindir}

%post
%{?systemd_post:%systemd_post fastdraind.service}

%preun
%{?systemd_preun:%systemd_preun fastdraind.service}

%postun
%{?systemd_postun_with_restart:%systemd_postun_with_restart fastdraind.service}

%posttrans dkms
dkms install %{name}/%{version} || :

%preun dkms
# In an upgrade, the loaded module goes on protecting until the next boot.
[ "$1" -gt 0 ] || rmmod fastdrain 2>/dev/null || :
dkms remove %{name}/%{version} --all || :

%files
%license LICENSE
%doc README.md docs
%dir %{_sysconfdir}/fastdrain
%dir %{_sysconfdir}/fastdrain/conf.d
%config(noreplace) %{_sysconfdir}/fastdrain/fastdrain.toml
%{_sbindir}/fastdraind
%{_bindir}/fastdrainctl
%{_prefix}/lib/systemd/system/fastdraind.service
%{_prefix}/lib/systemd/system/user@.service.d/50-fastdrain.conf
%{_prefix}/lib/systemd/*.conf.d/50-fastdrain.conf
%{_datadir}/bash-completion/completions/fastdrain*
%{_datadir}/dbus-1/*/org.fastdrain.*
%{_datadir}/polkit-1/actions/org.fastdrain.policy
%{_datadir}/fastdrain/
%{_mandir}/man?/fastdrain*

%files dkms
%{_usrsrc}/%{name}-%{version}/
