<?xml version="1.0" encoding="utf-8"?>
<!-- SPDX-License-Identifier: MIT -->
<zone>
  <short>Castport</short>
  <description>For Wi-Fi Direct links to Miracast TVs. A TV may ask for an address and talk to Castport, and nothing else.</description>
  <!-- Each group gets a new interface. These are wpa_supplicant's names, and iwd's for four radios. -->
  <interface name="p2p-+"/>
  <interface name="wlan0-p2p-+"/>
  <interface name="wlan1-p2p-+"/>
  <interface name="wlan2-p2p-+"/>
  <interface name="wlan3-p2p-+"/>
  <service name="castport"/>
  <service name="dhcp"/>
</zone>
