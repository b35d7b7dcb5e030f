# SPDX-License-Identifier: MIT
interface_xml = meson.current_source_dir() / 'org.castport.Castport1.xml'
