/* The benchmark's work on the real kernel: `real WORK COUNT [PATH]` prints nanoseconds for each. Needs root. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static long require(long result) {
  if (result < 0) exit(1);
  return result;
}

static void change(long i) { require(syscall(SYS_setresuid, -1, i % 2 ? 0 : 1000, -1)); }
static void getter(long i) { require(syscall(SYS_geteuid) + 0 * i); }
static void unknown(long i) { require(syscall(SYS_getppid) + 0 * i); }
static void refused(long i) { require(-1 - syscall(SYS_setresuid, 0, 0, 0) + 0 * i); }

static const char *path;
static void opening(long i) { close(require(open(path, O_RDONLY) + 0 * i)); }

/* The same ten calls as in bench.js. */
static void ten_calls(long i) {
  uid_t ids[3];
  syscall(SYS_getuid);
  syscall(SYS_setresgid, 1000, 1000, 1000);
  syscall(SYS_setresuid, 1000, 1000, 0);
  syscall(SYS_geteuid);
  syscall(SYS_setreuid, -1, 0);
  syscall(SYS_setuid, 1000);
  syscall(SYS_getresuid, ids, ids + 1, ids + 2);
  syscall(SYS_setuid, 0);
  syscall(SYS_setregid, 0, 0);
  syscall(SYS_getegid + 0 * i);
}

/* Enter a state, make one call, read the new state. */
static void transition(long i) {
  uid_t ids[3], pool[] = {0, 1000, 1001};
  syscall(SYS_setresgid, pool[i % 3], pool[i / 3 % 3], pool[i / 9 % 3]);
  syscall(SYS_setresuid, pool[i / 27 % 3], pool[i / 81 % 3], pool[i / 243 % 3]);
  syscall(SYS_setreuid, pool[i % 3], -1);
  syscall(SYS_getresuid, ids, ids + 1, ids + 2);
}

static void in_child(void (*work)(long), long i) {
  if (require(fork()) == 0) {
    work(i);
    _exit(0);
  }
  wait(0);
}

int main(int count, char **arguments) {
  if (count < 3) return 2;
  path = arguments[3];
  const char *name = arguments[1];
  long rounds = atol(arguments[2]);
  void (*work)(long) = !strcmp(name, "change") ? change : !strcmp(name, "getter") ? getter : !strcmp(name, "refused") ? refused
                       : !strcmp(name, "unknown") ? unknown : !strcmp(name, "open") ? opening : !strcmp(name, "boot") ? ten_calls : transition;
  if (work == refused || work == opening) require(syscall(SYS_setresuid, 1000, 1000, 1000));
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (long i = 0; i < rounds; i++) work == ten_calls || work == transition ? in_child(work, i) : work(i);
  clock_gettime(CLOCK_MONOTONIC, &end);
  printf("%f\n", ((end.tv_sec - start.tv_sec) * 1e9 + (end.tv_nsec - start.tv_nsec)) / rounds);
}
