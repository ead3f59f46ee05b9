/* Drops privilege beside three other threads, each of which then says who it is. */
#define _GNU_SOURCE
#include <grp.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

static pthread_barrier_t dropped;

static void *report(void *unused) {
  pthread_barrier_wait(&dropped);
  printf("%ld:%ld\n", syscall(SYS_geteuid), syscall(SYS_getegid));
  return unused;
}

int main(void) {
  pthread_t threads[3];
  pthread_barrier_init(&dropped, NULL, 4);
  for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, report, NULL);
  if (setgroups(0, NULL) != 0) return 1;
  if (syscall(SYS_setgid, 4002) != 0) return 1;
  setuid(4001);
  pthread_barrier_wait(&dropped);
  for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
  printf("%d:%d\n", geteuid(), getegid());
}
