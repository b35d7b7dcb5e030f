<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- SPDX-License-Identifier: MIT -->
<node name="/org/castport/Castport1">
  <!--
    org.castport.Castport1:
    @short_description: Finds Miracast sinks and connects one as a monitor

    Every text is valid UTF-8 without control characters. A sink's name is still the sink's own
    choice: escape it before it goes into markup.

    Errors are org.castport.Castport1.Error.Busy, .Cancelled, .InvalidArguments, .NotFound,
    .NotConnected, .NotPermitted and .Failed. Each has a line for the user, with cause and remedy.
  -->
  <interface name="org.castport.Castport1">
    <!--
      Scan:
      @duration_ms: Up to 300000, or 0 for the configured time.
      @sinks: Each has name (s), address (s), busy (b) and paired (b), and where known
        network_address (s), direct_address (s) and signal_dbm (i).
      @warnings: Why one of the two ways could not be searched.

      Looks over Wi-Fi Direct and on the same network at once. Callers at the same time share one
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
      @options: Any of mode (s, like "1920x1080@60"), bitrate (u, in kbit/s), way (s, "direct" or
        "network") and pin (b, pair by PIN and not by button). Any other is refused.
      @status: As GetStatus gives it.

      Returns once the monitor is plugged in, or the sink has said that it has none. That can take
      minutes, so call it with no timeout. A failure returns after all has been cleaned up. If the
      caller leaves the bus before the reply, the attempt is cancelled; afterwards the session stays.
    -->
    <method name="Connect">
      <arg name="sink" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="status" type="a{sv}" direction="out"/>
    </method>

    <!--
      ProvidePin:
      @pin: 4 or 8 digits. Spaces and dashes are passed over.

      Answers PinRequested, within two minutes. Only the caller of Connect may.
    -->
    <method name="ProvidePin">
      <arg name="pin" type="s" direction="in"/>
    </method>

    <!--
      Cancel:

      Makes the caller's own pending Connect fail with Cancelled. Does nothing where there is none.
    -->
    <method name="Cancel"/>

    <!--
      Disconnect:
      @disconnected: Whether there was a session, or an attempt at one.

      Tells the sink, and returns once all is cleaned up. The configuration's automatic connection
      then rests until the next Connect.
    -->
    <method name="Disconnect">
      <arg name="disconnected" type="b" direction="out"/>
    </method>

    <!--
      GetStatus:
      @status: Always state (s), as in StateChanged. When idle, last_end (s) says how the last
        session ended. Otherwise monitor (b), the driver's details (a{ss}), and once known sink (s),
        address (s) and way (s).
    -->
    <method name="GetStatus">
      <arg name="status" type="a{sv}" direction="out"/>
    </method>

    <!--
      GetModes:
      @modes: The connector's: width, height, the stream's rate in Hz, the divider from the
        monitor's refresh rate to that rate, and whether the mode is the one being sent.
    -->
    <method name="GetModes">
      <arg name="modes" type="a(qqqyb)" direction="out"/>
    </method>

    <!--
      Forget:
      @sink: As for Connect, among the paired sinks.
      @forgotten: As in Scan.

      Deletes a Wi-Fi Direct pairing and its key.
    -->
    <method name="Forget">
      <arg name="sink" type="s" direction="in"/>
      <arg name="forgotten" type="a{sv}" direction="out"/>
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
      @message: With "idle", why the session ended. Otherwise whom it is with, or nothing.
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
      @text: What is happening, or what the user has to do on the sink.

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
