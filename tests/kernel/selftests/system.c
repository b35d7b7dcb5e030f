// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "session.h"
#include "system.h"

#define DEVICE	"/sys/class/misc/castport0/device"
#define DRIVER	"/sys/bus/platform/drivers/castport/"

bool exists(const char *path)
{
	return !access(path, F_OK);
}

const char *read_text(const char *path)
{
	static char text[65536];
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	size_t size = 0;
	ssize_t got;

	check_true(__FILE__, __LINE__, path, fd >= 0);
	while ((got = read(fd, text + size, sizeof(text) - 1 - size)) > 0)
		size += got;
	close(fd);
	text[size && text[size - 1] == '\n' ? size - 1 : size] = '\0';
	return text;
}

int write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	int ret;

	if (fd < 0)
		return -errno;
	ret = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return ret;
}

struct setting {
	char path[128];
	char value[64];
};

static void restore_setting(void *data)
{
	struct setting *setting = data;
	int ret = write_text(setting->path, setting->value);

	free(setting);
	CHECK_OK(ret);
}

void change_setting(const char *path, const char *value)
{
	const char *old = read_text(path), *chosen = strchr(old, '[');
	struct setting *setting = calloc(1, sizeof(*setting));

	CHECK(setting);
	snprintf(setting->path, sizeof(setting->path), "%s", path);
	if (chosen)
		old = chosen + 1;
	snprintf(setting->value, sizeof(setting->value), "%.*s", (int)strcspn(old, "]"), old);
	defer(restore_setting, setting);
	CHECK_OK(write_text(path, value));
}

bool module_loaded(const char *name)
{
	char path[128];

	snprintf(path, sizeof(path), "/sys/module/%s", name);
	return exists(path);
}

bool load_module(const char *name, const char *parameters)
{
	char command[1024];

	snprintf(command, sizeof(command), "modprobe -q %s %s", name, parameters);
	return !system(command);
}

void unload_module(const char *name)
{
	if (module_loaded(name))
		CHECK_OK(syscall(SYS_delete_module, name, O_NONBLOCK) ? -errno : 0);
}

static void unload_at_end(void *name)
{
	destroy_device();
	unload_module(name);
}

void need_module(const char *name)
{
	require(module_loaded(name) || load_module(name, ""), name);
}

void need_module_for_case(const char *name)
{
	if (!module_loaded(name))
		defer(unload_at_end, (void *)name);
	need_module(name);
}

static char found_parameters[512];

static void save_parameters(void)
{
	FILE *out = fmemopen(found_parameters, sizeof(found_parameters), "w");
	glob_t files;

	CHECK(out);
	CHECK_OK(glob(PARAMETERS "*", 0, NULL, &files));
	for (size_t i = 0; i < files.gl_pathc; i++) {
		const char *path = files.gl_pathv[i], *value = read_text(path);

		if (*value && strcmp(value, "(null)"))
			fprintf(out, "%s='%s' ", path + strlen(PARAMETERS), value);
	}
	globfree(&files);
	fclose(out);
}

static void restore_castport(void *unused)
{
	destroy_device();
	unload_module("castport");
	CHECK(load_module("castport", found_parameters));
}

bool reload_castport(const char *parameters)
{
	char all[768];

	require(exists("/sys/module/castport/refcnt"), "castport as a module that can be unloaded");
	save_parameters();
	unload_module("castport");
	defer(restore_castport, NULL);
	snprintf(all, sizeof(all), "%s%s", found_parameters, parameters);
	return load_module("castport", all);
}

static char unbound[NAME_MAX + 1];

void bind_device(void)
{
	int ret = *unbound && !exists(DEVICE) ? write_text(DRIVER "bind", unbound) : 0;

	*unbound = '\0';
	CHECK_OK(ret);
}

static void bind_at_end(void *unused)
{
	bind_device();
}

void unbind_device(void)
{
	char path[PATH_MAX];

	CHECK(realpath(DEVICE, path));
	defer(bind_at_end, NULL);
	CHECK_OK(write_text(DRIVER "unbind", basename(path)));
	snprintf(unbound, sizeof(unbound), "%s", basename(path));
}
