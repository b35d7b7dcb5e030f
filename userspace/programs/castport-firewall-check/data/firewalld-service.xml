<?xml version="1.0" encoding="utf-8"?>
<!-- SPDX-License-Identifier: MIT -->
<service>
  <short>Castport</short>
  <description>Castport uses a Miracast TV as a monitor. The TV opens a control connection to this computer, and sends reports on the stream and, if that is turned on, input.</description>
  <port protocol="tcp" port="7236"/>
  <port protocol="tcp" port="7239"/>
  <port protocol="udp" port="7236-7237"/>
  <include service="mdns"/>
</service>
