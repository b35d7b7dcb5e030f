# SPDX-License-Identifier: GPL-2.0-only OR MIT
# For the in-process port. Kbuild compiles the same files into the module.
core_sources = files(
  'acquire.c',
  'chunks.c',
  'damage.c',
  'frames.c',
  'ioctl.c',
  'log.c',
  'messages.c',
  'modes.c',
  'monitor.c',
  'planes.c',
  'poll.c',
  'screen.c',
  'session.c',
)
