# make install, its parts, make uninstall, make deb, make image and make manifest.
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
MANAGERDIR ?= $(PREFIX)/lib/systemd
UNITDIR ?= $(PREFIX)/lib/systemd/system
# The bus, polkit and DKMS look in no other prefix.
SYSTEM_DATADIR ?= /usr/share
DKMSDIR ?= /usr/src/fastdrain-$(VERSION)

DROP_IN := 50-fastdrain.conf
FILL_IN = sed -e 's|@SBINDIR@|$(SBINDIR)|g' -e 's|@VERSION@|$(VERSION)|g'
INSTALL_DATA = install -D -m 644

.PHONY: manuals install install-daemon install-dkms install-module install-lab uninstall deb image manifest

install: install-daemon install-dkms install-module $(call if_lab,install-lab)

$(BUILD)/man/%: docs/man/%.scd
	@mkdir -p $(@D)
	@scdoc <$< >$@

# Argument: the man pages. Those of sections 1 and 8 name programs, which get completion.
define install_manuals
for page in $(1); do \
	$(INSTALL_DATA) -t "$(DESTDIR)$(DATADIR)/man/man$${page##*.}" $(BUILD)/man/$$page && \
	{ [ $${page##*.} = 5 ] || $(INSTALL_DATA) packaging/system/completion.sh \
		"$(DESTDIR)$(DATADIR)/bash-completion/completions/$${page%.*}"; } || exit; done
endef

DAEMON_MANUALS := fastdraind.8 fastdrainctl.1 fastdrain.toml.5
install-daemon: $(BUILD)/bin/fastdraind $(BUILD)/bin/fastdrainctl $(DAEMON_MANUALS:%=$(BUILD)/man/%)
	install -D -t "$(DESTDIR)$(SBINDIR)" $(BUILD)/bin/fastdraind
	install -D -t "$(DESTDIR)$(BINDIR)" $(BUILD)/bin/fastdrainctl
	$(FILL_IN) packaging/system/fastdraind.service.in >$(BUILD)/fastdraind.service
	$(INSTALL_DATA) -t "$(DESTDIR)$(UNITDIR)" $(BUILD)/fastdraind.service
	$(INSTALL_DATA) packaging/system/accounting.conf "$(DESTDIR)$(MANAGERDIR)/system.conf.d/$(DROP_IN)"
	$(INSTALL_DATA) packaging/system/accounting.conf "$(DESTDIR)$(MANAGERDIR)/user.conf.d/$(DROP_IN)"
	$(INSTALL_DATA) packaging/system/delegate.conf "$(DESTDIR)$(UNITDIR)/user@.service.d/$(DROP_IN)"
	$(INSTALL_DATA) -t "$(DESTDIR)$(SYSTEM_DATADIR)/dbus-1/system.d" daemon/bus/*.conf
	$(INSTALL_DATA) -t "$(DESTDIR)$(SYSTEM_DATADIR)/polkit-1/actions" daemon/bus/*.policy
	$(INSTALL_DATA) -t "$(DESTDIR)$(DATADIR)/dbus-1/interfaces" daemon/bus/*.xml
	$(INSTALL_DATA) -t "$(DESTDIR)$(DATADIR)/fastdrain" packaging/system/alerts.yml packaging/system/dashboard.json
	install -d "$(DESTDIR)/etc/fastdrain/conf.d"
	test -e "$(DESTDIR)/etc/fastdrain/fastdrain.toml" || \
		$(INSTALL_DATA) -t "$(DESTDIR)/etc/fastdrain" packaging/system/fastdrain.toml
	@$(call install_manuals,$(DAEMON_MANUALS))

install-dkms:
	$(INSTALL_DATA) -t "$(DESTDIR)$(DKMSDIR)" $(filter kmod/%,$(KMOD_SOURCES)) kmod/dkms.mk
	$(INSTALL_DATA) -t "$(DESTDIR)$(DKMSDIR)/include/fastdrain" include/fastdrain/module_abi.h
	@mkdir -p $(BUILD)
	$(FILL_IN) kmod/dkms.conf.in >$(BUILD)/dkms.conf
	$(INSTALL_DATA) -t "$(DESTDIR)$(DKMSDIR)" $(BUILD)/dkms.conf

# What 'make' has built for the kernel in KDIR, if anything. DKMS is for the kernels to come.
KERNEL_RELEASE = $(shell cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h 2>/dev/null)
DEPMOD = test -n "$(DESTDIR)" || PATH=$$PATH:/usr/sbin:/sbin depmod
install-module:
	@module=$(BUILD)/kmod/$(KERNEL_RELEASE)/fastdrain.ko; test ! -e $$module || { \
		$(INSTALL_DATA) -t "$(DESTDIR)/lib/modules/$(KERNEL_RELEASE)/updates" $$module && \
		{ $(DEPMOD) $(KERNEL_RELEASE); }; }

LAB_MANUALS := fastdrain-emu.8 fastdrain-bench.1 fastdrain-trace.1 fastdrain-profile.1
install-lab: $(addprefix $(BUILD)/bin/fastdrain-,emu bench trace profile) $(LAB_MANUALS:%=$(BUILD)/man/%)
	install -D -t "$(DESTDIR)$(SBINDIR)" $(BUILD)/bin/fastdrain-emu
	install -D -t "$(DESTDIR)$(BINDIR)" $(addprefix $(BUILD)/bin/fastdrain-,bench trace profile)
	@$(call install_manuals,$(LAB_MANUALS))

manuals: $(addprefix $(BUILD)/man/,$(DAEMON_MANUALS) $(call if_lab,$(LAB_MANUALS)))

ALL_MANUALS := $(DAEMON_MANUALS) $(LAB_MANUALS)
INSTALLED := $(addprefix $(SBINDIR)/,fastdraind fastdrain-emu) \
	$(addprefix $(BINDIR)/,fastdrainctl fastdrain-bench fastdrain-trace fastdrain-profile) \
	$(addprefix $(UNITDIR)/,fastdraind.service user@.service.d/$(DROP_IN)) \
	$(foreach manager,system user,$(MANAGERDIR)/$(manager).conf.d/$(DROP_IN)) \
	$(SYSTEM_DATADIR)/dbus-1/system.d/org.fastdrain.Daemon1.conf \
	$(SYSTEM_DATADIR)/polkit-1/actions/org.fastdrain.policy \
	$(addprefix $(DATADIR)/,$(patsubst daemon/bus/%,dbus-1/interfaces/%,$(wildcard daemon/bus/*.xml)) \
		$(foreach page,$(ALL_MANUALS),man/man$(subst .,,$(suffix $(page)))/$(page)) \
		$(addprefix bash-completion/completions/,$(basename $(ALL_MANUALS))))
uninstall:
	@test -n "$(DESTDIR)" || test ! -d /run/systemd/system || systemctl -q disable --now fastdraind || true
	@test -n "$(DESTDIR)" || test ! -d /sys/module/fastdrain || rmmod fastdrain
	@test -n "$(DESTDIR)" || test ! -d /var/lib/dkms/fastdrain/$(VERSION) || dkms remove fastdrain/$(VERSION) --all
	rm -f $(INSTALLED:%="$(DESTDIR)%")
	rm -rf "$(DESTDIR)$(DATADIR)/fastdrain" "$(DESTDIR)$(DKMSDIR)"
	@for module in "$(DESTDIR)"/lib/modules/*/updates/fastdrain.ko; do test ! -e "$$module" || { \
		rm "$$module" && { $(DEPMOD) "$$(basename "$${module%/updates/*}")"; }; } || exit; done
	@echo "The config in /etc/fastdrain and the learned state in /var/lib/fastdrain are kept." >&2

# dpkg-buildpackage writes in and beside the source, so it gets a copy.
deb:
	@.ci/install-packages $(call if_lab,$(BUILD_PACKAGES),$(DAEMON_PACKAGES)) $(DEB_PACKAGES)
	@rm -rf $(BUILD)/deb && mkdir -p $(BUILD)/deb/source
	@cp -a Makefile README.md SECURITY.md LICENSE .ci debian docs $(SOURCE_FOLDERS) $(BUILD)/deb/source
	@cd $(BUILD)/deb/source && env -u BUILD -u MAKEFLAGS -u WERROR dpkg-buildpackage -b -us -uc -J$(JOBS) \
		$(call if_lab,,-Ppkg.fastdrain.nolab) >&2
	@rm -rf $(BUILD)/deb/source
	@ls $(BUILD)/deb/*.deb

image: $(BUILD)/fastdrain-image.tar
$(BUILD)/fastdrain-image.tar: packaging/kubernetes/make-image $(BUILD)/bin/fastdraind packaging/kubernetes/pack-image
	@command -v busybox >/dev/null || .ci/install-packages busybox
	@$< $(BUILD)/bin/fastdraind $(VERSION) $@
	@echo $@

# After a change to the chart. It takes your helm, or else that of the tests.
manifest:
	@command -v helm >/dev/null || tests/fetch-kubernetes
	@mkdir -p $(BUILD)
	@PATH="$$PATH:$(BUILD)/tests/kubernetes/bin" packaging/kubernetes/make-manifest >$(BUILD)/fastdrain.yaml
	@mv $(BUILD)/fastdrain.yaml packaging/kubernetes
