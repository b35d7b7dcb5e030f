<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- SPDX-License-Identifier: MIT -->
<node name="/org/castport/Castport1">
  <!--
    org.castport.Castport1:
    @short_description: Finds Miracast sinks and connects one as a monitor

    Every text is valid UTF-8 without control characters. The sink chooses its own name, so
    escape the name before it goes into markup.

    Errors are org.castport.Castport1.Error.Busy, .Cancelled, .InvalidArguments, .NotFound,
    .NotConnected, .NotPermitted and .Failed. Each error's message is one line for the user, with the
    cause and the remedy.

    Anybody may read the properties, receive the broadcast signals, and call GetStatus and GetModes.
    The other methods are for root, the group castport, and users whom polkit allows the action
    org.castport.Castport1.control. Others get org.freedesktop.DBus.Error.AccessDenied.

    Every property is read-only, and every change emits PropertiesChanged.
  -->
  <interface name="org.castport.Castport1">
    <!--
      State:

      "idle", "searching", "connecting", "connected" or "disconnecting".
    -->
    <property name="State" type="s" access="read"/>

    <!--
      LastEnd:

      When idle, why the last session ended. Otherwise empty.
    -->
    <property name="LastEnd" type="s" access="read"/>

    <!--
      SinkName:

      The name of the session's sink. Empty until it is known.
    -->
    <property name="SinkName" type="s" access="read"/>

    <!--
      SinkAddress:

      A MAC address for Wi-Fi Direct, or "IPv4:port". Empty until it is known.
    -->
    <property name="SinkAddress" type="s" access="read"/>

    <!--
      Transport:

      "direct" or "network". Empty until the link is up.
    -->
    <property name="Transport" type="s" access="read"/>

    <!--
      MonitorConnected:

      Whether the monitor is plugged into the connector.
    -->
    <property name="MonitorConnected" type="b" access="read"/>

    <!--
      Modes:

      The same list as GetModes returns. Empty while there is no monitor.
    -->
    <property name="Modes" type="a(qqqyb)" access="read"/>

    <!--
      Mode:

      The width, the height and the rate in Hz of the stream. All are 0 until it is known.
    -->
    <property name="Mode" type="(qqq)" access="read"/>

    <!--
      Playback:

      "playing", "paused" or "standby". Empty until the sink has started the stream.
    -->
    <property name="Playback" type="s" access="read"/>

    <!--
      Encoder:

      The video encoder in use, for people to read. Empty until it is known.
    -->
    <property name="Encoder" type="s" access="read"/>

    <!--
      BitrateKbps:

      The video's target bit rate in kbit/s, or 0 until it is known.
    -->
    <property name="BitrateKbps" type="u" access="read"/>

    <!--
      LossPercent:

      The packet loss that the sink reports, from 0 to 100, or -1 if there is no recent report.
    -->
    <property name="LossPercent" type="d" access="read"/>

    <!--
      LatencyMs:

      The milliseconds from a frame's commit until its last packet is sent, or -1 if there is no recent frame.
    -->
    <property name="LatencyMs" type="d" access="read"/>

    <!--
      Details:

      The driver's details by name, as in DetailChanged. They are for people to read: do not parse them.
    -->
    <property name="Details" type="a{ss}" access="read"/>

    <!--
      Blank:

      Whether nothing is drawing on the monitor, so that the sink shows black.
    -->
    <property name="Blank" type="b" access="read"/>

    <!--
      SoundDevice:

      The ALSA device whose playback reaches the sink. Empty if there is none.
    -->
    <property name="SoundDevice" type="s" access="read"/>

    <!--
      Settings:

      The session's value of each setting that Set takes. A mode or bit rate that Castport chooses by
      itself is the string "auto". Empty until the link is up.
    -->
    <property name="Settings" type="a{sv}" access="read"/>

    <!--
      Scan:
      @duration_ms: Up to 300000, or 0 for the configured time.
      @sinks: Each has name (s), address (s), busy (b) and paired (b), and where known
        network_address (s), direct_address (s) and signal_dbm (i).
      @warnings: One for each transport that could not scan, with the cause.

      Scans Wi-Fi Direct and the same network at once. Simultaneous callers share one
      scan. Fails with Busy during a session, which a scan would disturb.
    -->
    <method name="Scan">
      <arg name="duration_ms" type="u" direction="in"/>
      <arg name="sinks" type="aa{sv}" direction="out"/>
      <arg name="warnings" type="as" direction="out"/>
    </method>

    <!--
      Connect:
      @sink: An address, or any unambiguous part of a name, in any case.
      @options: Any of mode (s, like "1920x1080@60"), bitrate (u, in kbit/s), latency (s,
        "work", "game" or "video"), audio (s, only "none"), mute (b), transport (s,
        "direct" or "network") and pin (b, pair by PIN and not by button). "way" is an older name for
        transport. Any other option is refused.
      @status: What GetStatus returns, and also properties (a{sv}), the value of every property at
        the time of the reply.

      Returns once the monitor is plugged in, or the sink has reported that it has no monitor. That can take
      minutes, so call it with no timeout. A failure returns after the clean-up. If the
      caller leaves the bus before the reply, the attempt is cancelled; after the reply, the
      session continues without the caller.
    -->
    <method name="Connect">
      <arg name="sink" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="status" type="a{sv}" direction="out"/>
    </method>

    <!--
      ProvidePin:
      @pin: 4 or 8 digits. Spaces and dashes are ignored.

      Answers PinRequested, within two minutes. Only the caller of Connect may call this.
    -->
    <method name="ProvidePin">
      <arg name="pin" type="s" direction="in"/>
    </method>

    <!--
      Cancel:

      Makes the caller's own pending Connect fail with Cancelled. Does nothing if the caller has no
      pending Connect.
    -->
    <method name="Cancel"/>

    <!--
      Disconnect:
      @disconnected: Whether there was a session, or an attempt at one.

      Ends the session, and returns after the clean-up. The configured automatic connection is then
      suspended until the next Connect.
    -->
    <method name="Disconnect">
      <arg name="disconnected" type="b" direction="out"/>
    </method>

    <!--
      GetStatus:
      @status: Always state (s), as in StateChanged. When idle, last_end (s) says how the last
        session ended. Otherwise monitor (b), the driver's details (a{ss}), and once known sink (s),
        address (s) and transport (s). "way" is an older name for transport, and has the same value.
    -->
    <method name="GetStatus">
      <arg name="status" type="a{sv}" direction="out"/>
    </method>

    <!--
      GetModes:
      @modes: For each of the connector's modes: width, height, the stream's rate in Hz, the divider from the
        monitor's refresh rate to that rate, and whether the mode is the one being sent.
    -->
    <method name="GetModes">
      <arg name="modes" type="a(qqqyb)" direction="out"/>
    </method>

    <!--
      Forget:
      @sink: As for Connect, among the remembered sinks.
      @forgotten: As in Scan.

      Deletes a sink's settings, and its Wi-Fi Direct pairing and key.
    -->
    <method name="Forget">
      <arg name="sink" type="s" direction="in"/>
      <arg name="forgotten" type="a{sv}" direction="out"/>
    </method>

    <!--
      Set:
      @changes: Any of mode (s), bitrate (u), latency (s), mute (b) and sound-on-tv (b). Each may also be
        a string as on the command line. The string "auto" goes back to the configured value.
      @settings: The new value of the property Settings.

      Changes settings of the running session, and remembers them for its sink. If the sink refuses one
      change, the call fails and the other changes still apply.
    -->
    <method name="Set">
      <arg name="changes" type="a{sv}" direction="in"/>
      <arg name="settings" type="a{sv}" direction="out"/>
    </method>

    <!--
      ListRemembered:
      @sinks: Each has name (s), address (s), paired (b), settings (a{sv}, from Set) and target (s, what
        to give to Connect), and where known network_address (s), direct_address (s) and last_used (x, in
        seconds since 1970).

      Lists the sinks that have been connected, with the latest first, and then any other paired sinks.
    -->
    <method name="ListRemembered">
      <arg name="sinks" type="aa{sv}" direction="out"/>
    </method>

    <!--
      Diagnose:
      @problems: Each has name, status ("warning" or "failure"), detail and remedy, as in the JSON of
        castport doctor.

      Checks the module, the radio, the Wi-Fi service and DHCP.
    -->
    <method name="Diagnose">
      <arg name="problems" type="aa{ss}" direction="out"/>
    </method>

    <!--
      SinkFound:
      @sink: As in Scan.

      A scan, or the search that Connect makes, has seen a sink or a change in one.
    -->
    <signal name="SinkFound">
      <arg name="sink" type="a{sv}"/>
    </signal>

    <!--
      StateChanged:
      @state: "idle", "searching", "connecting", "connected" or "disconnecting".
      @message: With "idle", why the session ended. Otherwise a text that names the sink, or empty.
    -->
    <signal name="StateChanged">
      <arg name="state" type="s"/>
      <arg name="message" type="s"/>
    </signal>

    <!--
      DetailChanged:
      @name: The default driver has sink, mode, format, audio, encoder, bitrate, edid, state, loss
        and latency, among others.
      @value: For people to read, like "8000 kbit/s".
    -->
    <signal name="DetailChanged">
      <arg name="name" type="s"/>
      <arg name="value" type="s"/>
    </signal>

    <!--
      Step:
      @text: What is happening, or what the user has to do on the TV.

      Goes only to the caller of Connect.
    -->
    <signal name="Step">
      <arg name="text" type="s"/>
    </signal>

    <!--
      PinRequested:

      The sink shows a PIN. Goes only to the caller of Connect.
    -->
    <signal name="PinRequested"/>
  </interface>
</node>
