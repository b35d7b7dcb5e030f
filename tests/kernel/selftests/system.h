/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Sysfs and modules. Changes made through these functions are undone when the case ends. */
#ifndef CASTPORT_SELFTESTS_SYSTEM_H
#define CASTPORT_SELFTESTS_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>

#define PARAMETERS	"/sys/module/castport/parameters/"

bool exists(const char *path);
/* Returns the text without its last newline, valid until the next call. */
const char *read_text(const char *path);
/* Returns 0 or a negative errno. This change is not undone. */
int write_text(const char *path, const char *text);
/* If the file lists its choices, the choice in brackets is the value that is restored. */
void change_setting(const char *path, const char *value);

bool module_loaded(const char *name);
bool load_module(const char *name, const char *parameters);
/* These skip the case if there is no such module. Only the second unloads it afterwards. */
void need_module(const char *name);
void need_module_for_case(const char *name);
void unload_module(const char *name);
/* Reloads with these parameters added to the current ones. Returns whether the module loaded. */
bool reload_castport(const char *parameters);

/* Unbinds the driver from the device of /dev/castport0, and binds it again. */
void unbind_device(void);
void bind_device(void);

#endif
