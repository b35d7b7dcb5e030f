# SPDX-License-Identifier: MIT
test('manual', find_program('check'), suite: 'host', protocol: 'tap', env: devenv, timeout: 120)
