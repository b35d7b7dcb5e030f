################################################################################
#
# castport
#
################################################################################

# The package is built from the checkout that holds this file.
CASTPORT_SITE = $(BR2_EXTERNAL_CASTPORT_PATH)/../..
CASTPORT_SITE_METHOD = local
CASTPORT_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = --exclude '/build*'
CASTPORT_LICENSE = MIT, GPL-2.0 or MIT (kernel module)
CASTPORT_LICENSE_FILES = LICENSES/MIT.txt LICENSES/GPL-2.0-only.txt
CASTPORT_INSTALL_STAGING = YES
CASTPORT_DEPENDENCIES = \
	host-pkgconf \
	cli11 \
	fmt \
	gst1-plugins-base \
	gstreamer1 \
	highway \
	json-for-modern-cpp \
	libdrm \
	libglib2 \
	libnl \
	libpng \
	libyuv \
	tl-expected

CASTPORT_CONF_OPTS = \
	-Dauto_features=disabled \
	-Dtests=false \
	-Dmirror=$(if $(BR2_PACKAGE_CASTPORT_MIRROR),enabled,disabled)

ifeq ($(BR2_PACKAGE_LIBVA),y)
CASTPORT_CONF_OPTS += -Dva=enabled
CASTPORT_DEPENDENCIES += libva
endif

ifeq ($(BR2_PACKAGE_CASTPORT_EXAMPLES),y)
define CASTPORT_INSTALL_EXAMPLES
	$(INSTALL) -D -m 0755 $(@D)/buildroot-build/examples/video-menu/video-menu \
		$(TARGET_DIR)/usr/bin/video-menu
endef
CASTPORT_POST_INSTALL_TARGET_HOOKS += CASTPORT_INSTALL_EXAMPLES
endif

ifeq ($(BR2_PACKAGE_CASTPORT_MODULE),y)
CASTPORT_MODULE_SUBDIRS = kernel

# The DRM helpers that the module needs have no prompt in Kconfig. vkms selects them.
define CASTPORT_LINUX_CONFIG_FIXUPS
	$(call KCONFIG_ENABLE_OPT,CONFIG_DRM)
	$(call KCONFIG_SET_OPT,CONFIG_DRM_VKMS,m)
endef

$(eval $(kernel-module))
endif

$(eval $(meson-package))
