# SPDX-License-Identifier: MIT
include $(BR2_EXTERNAL_CASTPORT_PATH)/package/castport/castport.mk
