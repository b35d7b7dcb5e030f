# SPDX-License-Identifier: MIT
shared_module('linear-buffers', files('linear_buffers.c'), dependencies: libdrm_dep.partial_dependency(compile_args: true))
executable('save-plane', files('save_plane.c'), dependencies: libdrm_dep)
