#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <grp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Usage: answer KEY UID GID PROGRAM [ARGUMENT...]
int main(int argc, char **argv) {
  if (argc < 5) errx(2, "usage: answer KEY UID GID PROGRAM");
  uid_t uid = atoi(argv[2]);
  gid_t gid = atoi(argv[3]);

  char key[200] = "";
  int fd = open(argv[1], O_RDONLY | O_CLOEXEC);
  if (fd < 0 || read(fd, key, sizeof key - 1) < 0) err(1, "%s", argv[1]);
  printf("using the key %.*s\n", (int)strcspn(key, "\n"), key);
  fflush(stdout);

  setgroups(0, NULL);
  if (setgid(gid) != 0) err(1, "setgid");
  if (setuid(uid) != 0) err(1, "setuid");
  execv(argv[4], argv + 4);
  err(1, "%s", argv[4]);
}
