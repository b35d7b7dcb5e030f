# SPDX-License-Identifier: MIT
executable('draw', files('draw.c'), dependencies: libdrm_dep)
