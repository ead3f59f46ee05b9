/* What a launcher starts in record-launchers.js: prints who it is, and what each of some calls gives it. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* In the order of TRIES in cases.js. */
static int attempt(int which) {
  struct sockaddr_in address = {AF_INET, htons(80)};
  switch (which) {
  case 0: return bind(socket(AF_INET, SOCK_STREAM, 0), (void *)&address, sizeof address);
  case 1: return setuid(5);
  case 2: return setgroups(0, 0);
  case 3: return chroot("/");
  case 4: return setpriority(PRIO_PROCESS, 0, -5);
  case 5: return socket(AF_INET, SOCK_RAW, IPPROTO_ICMP);
  case 6: return socket(AF_INET, SOCK_DGRAM, IPPROTO_ICMP);
  case 7: return open("/data/f", O_WRONLY);
  default: return chown("/data/f", -1, 0);
  }
}

int main(void) {
  char line[256];
  for (FILE *status = fopen("/proc/self/status", "r"); fgets(line, sizeof line, status);)
    if (strchr("UGC", *line) || !strncmp(line, "NoNewPrivs", 10)) fputs(line, stdout);
  printf("Tries:");
  for (int which = 0, status; which < 9; which++) {
    fflush(stdout);
    int child = fork();
    if (child == 0) _exit(attempt(which) < 0 ? errno : 0);
    if (child > 0) wait(&status);
    printf(" %s", child < 0 ? "-" : WEXITSTATUS(status) ? strerrorname_np(WEXITSTATUS(status)) : "0");
  }
  return puts("") < 0;
}
