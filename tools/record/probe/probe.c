/*
 * Runs scenario steps on a real kernel. This file is the controller: it reads steps, hands each to the task
 * that must make it, and writes the replies. It is always process 1, of a guest or of a private PID namespace,
 * so it can reach no process but its own, and they all end with it.
 */
#ifdef WITH_LIBC
#define _GNU_SOURCE
#include <errno.h>
#include <grp.h>
#include <pthread.h>
#include <signal.h>
#include <sys/fsuid.h>
#include <unistd.h>
#endif
#include "system.h"
#include "task.h"

enum fate { RETURNED, ENDED, ABORTED, NO_SUCH_TASK, STUCK };
enum { DEBUG_CONSOLE_PORT = 0xe9, DEBUG_EXIT_PORT = 0xf4, PATIENCE = 5000 /* rounds of 2 ms */ };

static int is_guest, input, task_count, main_pid, process_group;
static char is_alive[MAX_TASKS];

static void output(const void *bytes, long size) {
  if (is_guest) __asm__ volatile("rep outsb" : "+S"(bytes), "+c"(size) : "d"(DEBUG_CONSOLE_PORT) : "memory");
  for (long count; size > 0; size -= count, bytes = (const char *)bytes + count)
    if ((count = sys(WRITE, 1, bytes, size)) <= 0) sys(EXIT_GROUP, 1);
}

/* Every value fits in 32 bits and a sign: it is an ID, a count or an errno. */
static void reply(enum fate fate, long value, const void *data, u32 size) {
  u32 header[2] = {value, size << 4 | (value < 0 && value > -4096) << 3 | fate};
  output(header, sizeof header);
  output(data, size);
}

static void require(long result, const char *what) {
  char message[80];
  if (result >= 0) return;
  sys(WRITE, 2, message, append(append_number(append(append(message, what), ": errno "), -result), "\n") - message);
  sys(EXIT_GROUP, 1);
}

/* The letter in /proc/PID/stat, with Z for a task that is gone as well. */
static char state_of(int pid) {
  char text[128];
  append(append_number(append(text, "/proc/"), pid), "/stat");
  long file = sys(OPEN, text, FOR_READING), size = file < 0 ? 0 : sys(READ, file, text, sizeof text);
  if (file >= 0) sys(CLOSE, file);
  for (long at = 0; at + 2 < size; at++)
    if (text[at] == ')') return text[at + 2];
  return 'Z';
}

/* Dying takes time. Wait until every task sleeps or is dead, then reap the orphans, as init does. */
static void settle(void) {
  for (int calm_rounds = 0; calm_rounds < 2; calm_rounds++) {
    for (int task = 0; task < task_count; task++) {
      char state;
      while (is_alive[task] && (state = state_of(shared->pid[task])) != 'S') {
        is_alive[task] = state != 'Z';
        calm_rounds = 0;
        sys(YIELD);
      }
    }
  }
  for (int task = 0; task < task_count; task++)
    if (!is_alive[task] && shared->pid[task] && shared->pid[task] != main_pid) sys(WAIT4, shared->pid[task], 0, 1 /* WNOHANG */);
}

static enum fate await(struct step *step) {
  for (int round = 0; round < PATIENCE; round++) {
    long timeout[2] = {0, 2000000};
    if (step->may_end_tasks && step->operation != DO_EXEC) settle();
    if (!shared->done && is_alive[step->task]) sys(FUTEX, &shared->done, 0 /* wait */, 0, timeout);
    if (shared->done) return RETURNED;
    if (!is_alive[step->task]) return shared->aborted ? ABORTED : ENDED;
  }
  return STUCK;
}

static void delegate(struct step *step) {
  int creates = step->operation == DO_FORK || step->operation == DO_THREAD;
  if (!is_alive[step->task] || (step->target != NO_TASK && !creates && !shared->pid[step->target])) return reply(NO_SUCH_TASK, 0, 0, 0);
  shared->done = shared->aborted = shared->value = 0;
  wake(&shared->turn[step->task], 1);
  enum fate fate = await(step);
  if (creates && fate == RETURNED && shared->value >= 0) {
    is_alive[step->target] = 1;
    if ((int)step->target >= task_count) task_count = step->target + 1;
  }
  for (int task = 0; fate == STUCK && task < task_count; task++) is_alive[task] = 0;
  if (step->may_end_tasks) settle();
  reply(fate, shared->value, shared->data, shared->value < 0 ? 0 : step->reply_size);
}

/* Every declared file is a copy of this program, so that any of them can be executed. */
static long create_file(const char *name, u32 uid, u32 gid, u32 mode, const void *capabilities, u32 size) {
  static char buffer[1 << 16];
  long self = sys(OPEN, "/proc/self/exe", FOR_READING), file = sys(OPEN, name, CREATING, 0), count, result = file;
  while (result >= 0 && (count = sys(READ, self, buffer, sizeof buffer)) > 0) result = sys(WRITE, file, buffer, count);
  if (result >= 0) result = sys(FCHOWN, file, uid, gid);
  if (result >= 0) result = sys(FCHMOD, file, mode);
  if (result >= 0 && size) result = sys(FSETXATTR, file, "security.capability", capabilities, size, 0);
  sys(CLOSE, self);
  sys(CLOSE, file);
  return result;
}

/* A scenario's processes share a group, to tell them from the kernel threads that are init's children in early 2.6. */
static long fork_away_from_controller(void) {
  long pid = sys(CLONE, SIGNAL_CHILD);
  if (pid > 0 && !process_group) process_group = pid;
  if (pid != 0) return pid;
  require(sys(SETPGID, 0, process_group), "setpgid");
  /* Not just closed: a C library that starts set-ID would want /dev/null in their place, and a guest has none. */
  long inert = sys(OPEN, "/proc/version", FOR_READING);
  for (int descriptor = 0; descriptor <= 2; descriptor++) sys(DUP2, inert, descriptor);
  return 0;
}

static long begin(struct step *step) {
  for (int task = 0; task < MAX_TASKS; task++) is_alive[task] = shared->turn[task] = shared->pid[task] = 0;
  shared->done = 0;
  task_count = is_alive[0] = 1;
  main_pid = fork_away_from_controller();
  if (main_pid == 0) sys(EXIT_GROUP, execute("probe", 0));
  return main_pid < 0 ? main_pid : await(step) == RETURNED ? 0 : -8 /* ENOEXEC */;
}

static long start_background(u32 uid, u32 count) {
  for (shared->value = 0; count > 0 && shared->value == 0; count--) {
    shared->done = 0;
    long pid = fork_away_from_controller();
    if (pid < 0) return pid;
    if (pid == 0) {
      shared->value = sys(SETRESUID, uid, uid, uid);
      wake(&shared->done, 1);
      for (;;) sys(PAUSE);
    }
    while (!shared->done) sys(FUTEX, &shared->done, 0 /* wait */, 0);
  }
  return shared->value;
}

static long end(void) {
  if (!process_group) return 0;
  sys(KILL, -process_group, SIGNAL_KILL);
  while (sys(WAIT4, -process_group, 0, 0x40000000 /* __WALL */) > 0) continue;
  return process_group = 0;
}

static long manage(struct step *step) {
  u64 *a = step->arguments;
  switch (step->operation) {
  case DO_BEGIN: return begin(step);
  case DO_FILE: return create_file(shared->data, a[0], a[1], a[2], shared->data + a[3], a[4]);
  case DO_REMOVE: return sys(UNLINK, shared->data);
  case DO_BACKGROUND: return start_background(a[0], a[1]);
  case DO_UNAME: return sys(UNAME, shared->data);
  default: return end();
  }
}

/* The files live on a mount that no other process sees, and from which none could gain privilege if it did. */
static void enter_private_namespaces(void) {
  sys(PRCTL, 1 /* PR_SET_PDEATHSIG */, SIGNAL_KILL);
  require(sys(UNSHARE, FLAG_NEWNS | FLAG_NEWPID), "unshare");
  require(sys(MOUNT, "none", "/", 0, 0x44000 /* recursive, private */), "mount");
  int status = 1, pid = sys(CLONE, SIGNAL_CHILD);
  require(pid, "fork");
  if (pid > 0) sys(EXIT_GROUP, sys(WAIT4, pid, &status, 0) < 0 || status != 0);
  sys(PRCTL, 1 /* PR_SET_PDEATHSIG */, SIGNAL_KILL);
}

static void prepare(const char *directory) {
  unsigned long limit[2] = {-1, -1}, no_core[2] = {1, 1};
  require(sys(GETPID) == 1 ? 0 : -1, "not process 1");
  require(sys(MOUNT, "proc", "/proc", "proc", 0, 0), "mount /proc");
  long mounted = sys(MOUNT, "tmpfs", directory, "tmpfs", 0, "mode=755");
  if (!is_guest) require(mounted, "mount tmpfs");
  require(sys(CHDIR, directory), "chdir");
  require(sys(SETGROUPS, 0, 0), "setgroups");
  require(sys(SETRESGID, 0, 0, 0), "setresgid");
  require(create_file("probe", 0, 0, 0755, 0, 0), "copy");
  sys(SETRLIMIT, 4 /* RLIMIT_CORE */, no_core);
  if (sys(SETRLIMIT, 6 /* RLIMIT_NPROC */, limit) < 0) {
    sys(GETRLIMIT, 6, limit);
    limit[0] = limit[1];
    sys(SETRLIMIT, 6, limit);
  }

  require(sys(DUP2, sys(OPEN, "shared", CREATING, 0600), SHARED_DESCRIPTOR), "open");
  require(sys(FTRUNCATE, SHARED_DESCRIPTOR, sizeof *shared), "ftruncate");
  shared = map_shared(SHARED_DESCRIPTOR, sizeof *shared);
}

/* `probe host DIRECTORY`, `probe guest` as a guest's init, or `probe task NUMBER` after a task's execve. */
int main(int count, char **arguments) {
  if (count == 3 && arguments[1][0] == 't') resume_after_exec(arguments[2]);
  is_guest = count != 3 || arguments[1][0] != 'h';
  if (!is_guest) enter_private_namespaces();
  prepare(is_guest ? "/work" : arguments[2]);
  if (is_guest) {
    require(sys(IOPERM, DEBUG_CONSOLE_PORT, DEBUG_EXIT_PORT - DEBUG_CONSOLE_PORT + 1, 1), "ioperm");
    require(input = sys(OPEN, "/steps", FOR_READING), "open /steps");
  }

  struct step *step = &shared->step;
  while (read_fully(input, step, sizeof *step) == sizeof *step && step->size <= MAX_DATA) {
    read_fully(input, shared->data, step->size);
    if (step->operation >= DO_SYSCALL) delegate(step);
    else reply(RETURNED, manage(step), shared->data, step->reply_size);
  }
  if (is_guest) __asm__ volatile("outb %%al, %%dx" : : "a"(0), "d"(DEBUG_EXIT_PORT));
  return sys(EXIT_GROUP, 0);
}

#ifndef WITH_LIBC
__attribute__((used)) static void start(long *stack) { main(stack[0], (char **)(stack + 1)); }
__asm__(".text; .globl _start; _start:" PICK("mov %rsp, %rdi; call start", "mov %esp, %eax; sub $12, %esp; push %eax; call start"));
#endif
