# SPDX-License-Identifier: MIT
video_menu = executable('video-menu', files('video-menu.c'), dependencies: libdrm_dep)
