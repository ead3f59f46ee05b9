#define _GNU_SOURCE
#include <err.h>
#include <stdio.h>
#include <unistd.h>

// Usage: answer FILE LOG [PROGRAM ARGUMENT...]
int main(int argc, char **argv) {
  if (argc < 3) errx(2, "usage: answer FILE LOG [PROGRAM]");
  uid_t caller = getuid(), owner = geteuid();
  gid_t group = getgid();

  if (setegid(group) != 0 || seteuid(caller) != 0) err(1, "cannot become the caller");
  char line[200];
  FILE *file = fopen(argv[1], "r");
  if (!file || !fgets(line, sizeof line, file)) err(1, "%s", argv[1]);
  fclose(file);

  if (seteuid(owner) != 0) err(1, "cannot become the owner");
  FILE *log = fopen(argv[2], "a");
  if (!log || fputs(line, log) < 0 || fclose(log) != 0) err(1, "%s", argv[2]);

  if (setresgid(group, group, group) != 0) err(1, "setresgid");
  setresuid(caller, caller, caller);
  if (argc == 3) return 0;
  execv(argv[3], argv + 3);
  err(1, "%s", argv[3]);
}
