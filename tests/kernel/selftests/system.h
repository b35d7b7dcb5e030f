/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Sysfs and modules. What a case changes through these is put back when it ends. */
#ifndef CASTPORT_SELFTESTS_SYSTEM_H
#define CASTPORT_SELFTESTS_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>

#define PARAMETERS	"/sys/module/castport/parameters/"

bool exists(const char *path);
/* Gives the text without its last newline, valid until the next call. */
const char *read_text(const char *path);
/* Gives 0 or a negative errno, and is not put back. */
int write_text(const char *path, const char *text);
/* For a file that lists its choices, the one in brackets is put back. */
void change_setting(const char *path, const char *value);

bool module_loaded(const char *name);
bool load_module(const char *name, const char *parameters);
/* These skip the case if there is no such module. Only a borrowed one is unloaded again. */
void need_module(const char *name);
void borrow_module(const char *name);
void unload_module(const char *name);
/* With these parameters on top of the present ones. Gives whether it loaded. */
bool reload_castport(const char *parameters);

/* Takes the driver off the device of /dev/castport0, and puts it back. */
void unbind_device(void);
void bind_device(void);

#endif
