// SPDX-License-Identifier: MIT
// Connects to a TV through castportd, and disconnects when Enter is pressed.
//
//   cc connect.c $(pkg-config --cflags --libs gio-2.0) -o connect
//   ./connect 'Living room'
#include <gio/gio.h>
#include <stdio.h>

#define NAME "org.castport.Castport1"
#define PATH "/org/castport/Castport1"

// The daemon sends these signals only to the client that called Connect.
static void on_signal(GDBusProxy* daemon, const char* sender, const char* signal,
                      GVariant* arguments, gpointer data) {
    (void)sender;
    (void)data;
    if (g_str_equal(signal, "Step")) {
        const char* text = NULL;
        g_variant_get(arguments, "(&s)", &text);
        puts(text);
    } else if (g_str_equal(signal, "PinRequested")) {
        char pin[32] = "";
        puts("Type the PIN that the TV shows:");
        const gboolean typed = fgets(pin, sizeof pin, stdin) != NULL;
        g_dbus_proxy_call(daemon, typed ? "ProvidePin" : "Cancel",
                          typed ? g_variant_new("(s)", g_strstrip(pin)) : NULL,
                          G_DBUS_CALL_FLAGS_NONE, -1, NULL, NULL, NULL);
    }
}

static void keep_result(GObject* daemon, GAsyncResult* result, gpointer place) {
    (void)daemon;
    *(GAsyncResult**)place = g_object_ref(result);
}

// Signals arrive while the call waits. There is no timeout, because pairing can take minutes.
static gboolean call(GDBusProxy* daemon, const char* method, GVariant* arguments, GError** error) {
    g_autoptr(GAsyncResult) result = NULL;
    g_dbus_proxy_call(daemon, method, arguments, G_DBUS_CALL_FLAGS_NONE, G_MAXINT, NULL,
                      keep_result, (gpointer)&result);
    while (result == NULL)
        g_main_context_iteration(NULL, TRUE);
    g_autoptr(GVariant) reply = g_dbus_proxy_call_finish(daemon, result, error);
    return reply != NULL;
}

static gboolean cast_to(const char* tv, GError** error) {
    g_autoptr(GDBusProxy) daemon = g_dbus_proxy_new_for_bus_sync(
        G_BUS_TYPE_SYSTEM, G_DBUS_PROXY_FLAGS_NONE, NULL, NAME, PATH, NAME, NULL, error);
    if (daemon == NULL)
        return FALSE;
    g_signal_connect(daemon, "g-signal", G_CALLBACK(on_signal), NULL);
    if (!call(daemon, "Connect", g_variant_new_parsed("(%s, {'latency': <'video'>})", tv), error))
        return FALSE;
    puts("Connected. Press Enter to disconnect.");
    getchar();
    return call(daemon, "Disconnect", NULL, error);
}

int main(int argc, char** argv) {
    g_autoptr(GError) error = NULL;
    if (argc != 2 || !g_utf8_validate(argv[1], -1, NULL)) {
        fputs("Usage: connect TV\n", stderr);
        return 2;
    }
    setlinebuf(stdout);
    if (cast_to(argv[1], &error))
        return 0;
    g_dbus_error_strip_remote_error(error);
    fprintf(stderr, "connect: %s\n", error->message);
    return 1;
}
