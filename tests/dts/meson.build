# SPDX-License-Identifier: MIT
test('dts', files('check-binding'), suite: 'host', protocol: 'tap', timeout: 600)
