#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void put(const char *path, const char *text) {
  int fd = open(path, O_WRONLY);
  if (fd < 0 || write(fd, text, strlen(text)) < 0) err(1, "%s", path);
  close(fd);
}

// Usage: answer NAME PROGRAM [ARGUMENT...]
int main(int argc, char **argv) {
  if (argc < 3) errx(2, "usage: answer NAME PROGRAM");

  char uid_map[32], gid_map[32];
  snprintf(uid_map, sizeof uid_map, "0 %u 1", geteuid());
  snprintf(gid_map, sizeof gid_map, "0 %u 1", geteuid());
  if (unshare(CLONE_NEWUSER | CLONE_NEWUTS) != 0) err(1, "unshare");
  put("/proc/self/uid_map", uid_map);
  put("/proc/self/setgroups", "deny");
  put("/proc/self/gid_map", gid_map);

  if (sethostname(argv[1], strlen(argv[1])) != 0) err(1, "sethostname");
  execv(argv[2], argv + 2);
  err(1, "%s", argv[2]);
}
