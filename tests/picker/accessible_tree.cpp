// SPDX-License-Identifier: MIT
// Prints what a screen reader would find on the desktop: a line "ROLE: NAME" for each object that
// is showing, with " (focused)" and " (checked)" where they apply.
#include <atspi/atspi.h>

#include <cstdio>

namespace {

void print_children(AtspiAccessible* parent) {
    const int count = atspi_accessible_get_child_count(parent, nullptr);
    for (int i = 0; i < count; ++i) {
        g_autoptr(GObject) object =
            G_OBJECT(atspi_accessible_get_child_at_index(parent, i, nullptr));
        if (object == nullptr)
            continue;
        AtspiAccessible* child = ATSPI_ACCESSIBLE(object);
        g_autofree char* name = atspi_accessible_get_name(child, nullptr);
        if (name != nullptr && *name != '\0') {
            g_autofree char* role = atspi_role_get_name(atspi_accessible_get_role(child, nullptr));
            g_autoptr(GObject) states = G_OBJECT(atspi_accessible_get_state_set(child));
            const auto has = [&](AtspiStateType state) {
                return atspi_state_set_contains(ATSPI_STATE_SET(states), state) != FALSE;
            };
            std::printf("%s: %s%s%s\n", role, name, has(ATSPI_STATE_FOCUSED) ? " (focused)" : "",
                        has(ATSPI_STATE_CHECKED) ? " (checked)" : "");
        }
        print_children(child);
    }
}

}  // namespace

int main() {
    constexpr int kTimeoutMs = 60'000;
    if (atspi_init() != 0)
        return 1;
    atspi_set_timeout(kTimeoutMs, kTimeoutMs);
    print_children(atspi_get_desktop(0));
    return 0;
}
