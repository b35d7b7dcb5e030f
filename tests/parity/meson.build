# SPDX-License-Identifier: MIT
test('parity', find_program('check'), suite: 'host', protocol: 'tap')
