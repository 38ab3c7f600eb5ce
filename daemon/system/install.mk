# make install, its three parts, and make deb.
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
# The bus, polkit and DKMS look in no other prefix.
SYSTEM_DATADIR ?= /usr/share
DKMSDIR ?= /usr/src/fastdrain-$(VERSION)

FILL_IN = sed -e 's|@SBINDIR@|$(SBINDIR)|g' -e 's|@VERSION@|$(VERSION)|g'
INSTALL_DATA = install -D -m 644

.PHONY: install install-daemon install-dkms install-lab deb

install: install-daemon install-dkms install-lab

$(BUILD)/man/%: docs/man/%.scd
	@mkdir -p $(@D)
	@scdoc <$< >$@

# Argument: the man pages. Those of sections 1 and 8 name programs, which get completion.
define install_manuals
for page in $(1); do \
	$(INSTALL_DATA) -t "$(DESTDIR)$(DATADIR)/man/man$${page##*.}" $(BUILD)/man/$$page && \
	{ [ $${page##*.} = 5 ] || $(INSTALL_DATA) daemon/system/completion.sh \
		"$(DESTDIR)$(DATADIR)/bash-completion/completions/$${page%.*}"; } || exit; done
endef

DAEMON_MANUALS := fastdraind.8 fastdrainctl.1 fastdrain.toml.5
install-daemon: $(BUILD)/bin/fastdraind $(BUILD)/bin/fastdrainctl $(DAEMON_MANUALS:%=$(BUILD)/man/%)
	install -D -t "$(DESTDIR)$(SBINDIR)" $(BUILD)/bin/fastdraind
	install -D -t "$(DESTDIR)$(BINDIR)" $(BUILD)/bin/fastdrainctl
	$(FILL_IN) daemon/system/fastdraind.service.in >$(BUILD)/fastdraind.service
	$(INSTALL_DATA) -t "$(DESTDIR)$(UNITDIR)" $(BUILD)/fastdraind.service
	$(INSTALL_DATA) -t "$(DESTDIR)$(SYSTEM_DATADIR)/dbus-1/system.d" daemon/bus/*.conf
	$(INSTALL_DATA) -t "$(DESTDIR)$(SYSTEM_DATADIR)/polkit-1/actions" daemon/bus/*.policy
	$(INSTALL_DATA) -t "$(DESTDIR)$(DATADIR)/dbus-1/interfaces" daemon/bus/*.xml
	$(INSTALL_DATA) -t "$(DESTDIR)$(DATADIR)/fastdrain" daemon/system/alerts.yml daemon/system/dashboard.json
	install -d "$(DESTDIR)/etc/fastdrain/conf.d"
	test -e "$(DESTDIR)/etc/fastdrain/fastdrain.toml" || \
		$(INSTALL_DATA) -t "$(DESTDIR)/etc/fastdrain" daemon/system/fastdrain.toml
	@$(call install_manuals,$(DAEMON_MANUALS))

install-dkms:
	$(INSTALL_DATA) -t "$(DESTDIR)$(DKMSDIR)" $(filter kmod/%,$(KMOD_SOURCES))
	$(INSTALL_DATA) -t "$(DESTDIR)$(DKMSDIR)/include/fastdrain" include/fastdrain/module_abi.h
	@mkdir -p $(BUILD)
	$(FILL_IN) kmod/dkms.conf.in >$(BUILD)/dkms.conf
	$(INSTALL_DATA) -t "$(DESTDIR)$(DKMSDIR)" $(BUILD)/dkms.conf

LAB_MANUALS := fastdrain-emu.8 fastdrain-bench.1 fastdrain-trace.1 fastdrain-profile.1
install-lab: $(addprefix $(BUILD)/bin/fastdrain-,emu bench trace profile) $(LAB_MANUALS:%=$(BUILD)/man/%)
	install -D -t "$(DESTDIR)$(SBINDIR)" $(BUILD)/bin/fastdrain-emu
	install -D -t "$(DESTDIR)$(BINDIR)" $(addprefix $(BUILD)/bin/fastdrain-,bench trace profile)
	@$(call install_manuals,$(LAB_MANUALS))

# dpkg-buildpackage writes in and beside the source, so it gets a copy.
deb:
	@.ci/install-packages $(BUILD_PACKAGES) $(DEB_PACKAGES)
	@rm -rf $(BUILD)/deb && mkdir -p $(BUILD)/deb/source
	@cp -a Makefile README.md LICENSE .ci debian docs $(SOURCE_FOLDERS) $(BUILD)/deb/source
	@cd $(BUILD)/deb/source && env -u BUILD -u MAKEFLAGS dpkg-buildpackage -b -us -uc -J$(JOBS) >&2
	@rm -rf $(BUILD)/deb/source
	@ls $(BUILD)/deb/*.deb
