# SPDX-License-Identifier: MIT
subdir('castport-host')
subdir('castportd')
subdir('castport-firewall-check')
subdir('castport')
subdir('castport-agent')
subdir('castport-displays')
subdir('castport-sink')
subdir('settings-docs')
