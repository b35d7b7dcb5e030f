# SPDX-License-Identifier: MIT
# For Fedora. It calls Meson directly, so that any distribution's rpmbuild can build it.

# Fedora itself has no libx264. With RPM Fusion's, build with `--with x264`.
%bcond_with x264

Name:           castport
Version:        0.2.0
Release:        1%{?dist}
Summary:        Miracast TV as a monitor
License:        MIT
Source0:        castport-%{version}.tar.gz

BuildRequires:  cli11-devel
BuildRequires:  expected-devel
BuildRequires:  gcc-c++
BuildRequires:  gettext
BuildRequires:  glib2-devel
BuildRequires:  meson >= 1.0.0
BuildRequires:  pkgconfig(avahi-client)
BuildRequires:  pkgconfig(fmt)
BuildRequires:  pkgconfig(gio-unix-2.0)
BuildRequires:  pkgconfig(gstreamer-1.0) >= 1.22
BuildRequires:  pkgconfig(gstreamer-video-1.0)
BuildRequires:  pkgconfig(libadwaita-1) >= 1.2
BuildRequires:  pkgconfig(libdrm)
BuildRequires:  pkgconfig(libhwy)
BuildRequires:  pkgconfig(libnl-genl-3.0)
BuildRequires:  pkgconfig(libnl-route-3.0)
BuildRequires:  pkgconfig(libpipewire-0.3)
BuildRequires:  pkgconfig(libpcap)
BuildRequires:  pkgconfig(libpng)
BuildRequires:  pkgconfig(libpulse)
BuildRequires:  pkgconfig(libva-drm)
BuildRequires:  pkgconfig(libyuv)
BuildRequires:  pkgconfig(nlohmann_json)
BuildRequires:  pkgconfig(tomlplusplus)
BuildRequires:  systemd-rpm-macros
%if %{with x264}
BuildRequires:  pkgconfig(x264)
%endif

Requires:       acl
Requires:       dbus
Requires:       gstreamer1-plugins-bad-free
Requires:       gstreamer1-plugins-base
Requires:       gstreamer1-plugins-good
Requires(post): systemd
Recommends:     avahi
Recommends:     castport-dkms = %{version}-%{release}
Recommends:     dnsmasq
Recommends:     gstreamer1-plugin-openh264
Recommends:     polkit
Recommends:     wpa_supplicant

%global common_description %{expand:
Castport makes a Miracast TV a hotplugged DRM connector, onto which any
compositor or KMS program can extend or mirror.}

%description %{common_description}

This package has the commands, the service, the default user-mode driver and
the GStreamer plugins.

%package displays
Summary:        Miracast TV as a monitor - window for choosing a TV
Requires:       castport = %{version}-%{release}
Requires:       polkit

%description displays %{common_description}

This package has a small GTK application that lists the TVs nearby and connects one.

%package dkms
Summary:        Miracast TV as a monitor - kernel module source for DKMS
License:        GPL-2.0-only OR MIT
BuildArch:      noarch
Requires:       dkms
Requires(posttrans): dkms
Requires(preun): dkms

%description dkms %{common_description}

This package has the source of the DRM driver. DKMS builds it for each kernel
whose headers are installed.

%package devel
Summary:        Miracast TV as a monitor - headers for user-mode drivers
License:        MIT AND (GPL-2.0-only OR MIT)

%description devel %{common_description}

This package has the headers and the pkg-config file for writing a driver.

%if %{with x264}
%package x264
Summary:        Miracast TV as a monitor - GStreamer plugin for x264
License:        MIT AND GPL-2.0-or-later
Supplements:    castport

%description x264 %{common_description}

This package has a second software encoder, which links to libx264.
%endif

%prep
%setup -q

%build
%set_build_flags
# Meson chooses the level for each target, and a flag from here would override it.
export CFLAGS="$(echo "$CFLAGS" | sed s,-O2,,)" CXXFLAGS="$(echo "$CXXFLAGS" | sed s,-O2,,)"
meson setup --prefix=%{_prefix} --libdir=%{_libdir} --libexecdir=%{_libexecdir} --sbindir=%{_sbindir} \
    --sysconfdir=%{_sysconfdir} -Dunity=on -Dunity_size=1000 -Dtests=false -Dauto_features=enabled \
    -Dx264=%{?with_x264:enabled}%{!?with_x264:disabled} build
meson compile -C build %{?_smp_mflags}

%install
meson install -C build --no-rebuild --destdir %{buildroot}
install -d %{buildroot}%{_sysconfdir}/castport
packaging/install-module-source %{version} %{buildroot}

%post
systemd-sysusers castport.conf || :
systemd-tmpfiles --create castport.conf || :
# The bus and udev may have read our rules before the groups in them existed.
if [ -d /run/systemd/system ]; then
    systemctl reload dbus || :
    udevadm control --reload || :
    udevadm trigger --subsystem-match=misc --sysname-match='castport*' || :
    modprobe --quiet --use-blacklist snd-aloop || :
    # A running firewalld reads a new zone only when it is reloaded.
    if systemctl --quiet is-active firewalld; then
        firewall-cmd --quiet --reload || :
    fi
fi

%preun
%{?systemd_preun:%systemd_preun castportd.service}

%postun
%{?systemd_postun_with_restart:%systemd_postun_with_restart castportd.service}

%posttrans dkms
# On an upgrade, this runs after the old package's preun, which may name the same version.
dkms install castport/%{version} || :

%preun dkms
dkms remove castport/%{version} --all || :

%files
%license LICENSES/MIT.txt
%dir %{_sysconfdir}/castport
%config(noreplace) %{_sysconfdir}/ufw/applications.d/castport
%{_bindir}/castport
%{_bindir}/castport-sink
%{_sbindir}/castportd
%{_libexecdir}/castport/
%{_libdir}/castport/
%{_libdir}/gstreamer-1.0/libgstcastport{convert,h264,src,va,wfd}.so
%{_prefix}/lib/{modprobe.d,modules-load.d,sysusers.d,tmpfiles.d}/castport*.conf
%{_prefix}/lib/firewalld/{services,zones}/castport.xml
%{_prefix}/lib/systemd/system/castport*
%{_prefix}/lib/systemd/user/{,default.target.wants/}castport-agent.service
%{_prefix}/lib/udev/rules.d/*castport*.rules
%{_datadir}/X11/xorg.conf.d/20-castport.conf
%{_datadir}/bash-completion/completions/castport*
%{_datadir}/dbus-1/*/org.castport.*
%{_datadir}/polkit-1/actions/org.castport.Castport1.policy
%{_datadir}/zsh/site-functions/_castport
%doc %{_datadir}/doc/castport/
%{_mandir}/man?/castport{,-sink,d}.*

%files displays
%license LICENSES/MIT.txt
%{_bindir}/castport-displays
%{_datadir}/{applications,icons/hicolor/scalable/apps,metainfo}/org.castport.Displays.*
%{_mandir}/man1/castport-displays.1*

%files dkms
%license LICENSES/GPL-2.0-only.txt LICENSES/MIT.txt
%{_usrsrc}/castport-%{version}/

%files devel
%license LICENSES/MIT.txt
%{_includedir}/castport/
%{_libdir}/pkgconfig/castport-driver.pc

%if %{with x264}
%files x264
%license LICENSES/GPL-2.0-only.txt LICENSES/MIT.txt
%{_libdir}/gstreamer-1.0/libgstcastportx264.so
%endif
