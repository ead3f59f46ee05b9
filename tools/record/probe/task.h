/* A scenario's task: a real thread that sleeps until the controller gives it a step. */

enum { MAX_TASKS = 1024, MAX_DATA = 1 << 20, SHARED_DESCRIPTOR = 3, NO_TASK = MAX_TASKS };

/* protocol.ts has the same list and layout. */
enum operation {
  DO_BEGIN, DO_END, DO_FILE, DO_REMOVE, DO_BACKGROUND, DO_UNAME, /* by the controller */
  DO_SYSCALL, DO_CAPABILITIES, DO_FORK, DO_THREAD, DO_EXEC, DO_EXIT,
  DO_OPEN, DO_READ, DO_STATUS, DO_WRITE, DO_SETNS, DO_LIBC,
};

struct step {
  u32 operation, task, target, number;
  u32 pointers, pids; /* bit masks: the arguments that are offsets into the data, or stand for the target's pid */
  u32 size, reply_size, may_end_tasks, unused;
  u64 arguments[5];
};

/* Mapped from a descriptor, so that it survives execve. */
static struct shared {
  volatile int turn[MAX_TASKS], pid[MAX_TASKS], done, aborted;
  struct step step;
  long value;
  char data[MAX_DATA];
} *shared;

static void serve(long task);

static void start_task(long task) {
  wake(&shared->pid[task], sys(GETTID));
  serve(task);
}

#ifdef WITH_LIBC
#include "libc.h"
#else
#define fork_process() sys(CLONE, SIGNAL_CHILD)
#define end_thread() sys(EXIT, 0)
#endif

static long spawn(struct step *step) {
  static long stacks[MAX_TASKS][2048] __attribute__((aligned(16)));
  long child = step->target, flags = step->arguments[0], result;
  shared->pid[child] = 0;
  if (step->operation == DO_FORK) {
    result = flags ? sys(CLONE, flags | SIGNAL_CHILD) : fork_process();
    if (result == 0) start_task(child);
#ifdef WITH_LIBC
  } else if (!flags) {
    result = create_thread(child);
#endif
  } else {
    result = clone_thread(flags | FLAG_THREAD, stacks[child] + 2048, start_task, child);
  }
  while (result >= 0 && !shared->pid[child]) sys(FUTEX, &shared->pid[child], 0 /* wait */, 0);
  return result;
}

static long execute(const char *path, long task) {
  char number[12], *arguments[] = {"probe", "task", number, 0};
  append_number(number, task);
  return sys(EXECVE, path, arguments, arguments + 3);
}

/* Keeps the lines that start with Uid, Gid, Groups and Cap. */
static long keep_credential_lines(char *text, long size) {
  long kept = 0, keeps = 0;
  for (long at = 0; at < size; at++) {
    char *line = text + at;
    if (at == 0 || line[-1] == '\n') keeps = line[0] == 'G' || (line[0] == 'U' && line[1] == 'i') || (line[0] == 'C' && line[1] == 'a');
    if (keeps) text[kept++] = *line;
  }
  return kept;
}

/* The data starts with a path, which lies under /proc/PID/ if the step has a target. */
static long use_file(struct step *step) {
  char path[64], *data = shared->data;
  if (step->target != NO_TASK) append(append(append_number(append(path, "/proc/"), shared->pid[step->target]), "/"), data);
  long file = sys(OPEN, step->target == NO_TASK ? data : path, step->arguments[0]), result = 0;
  if (file < 0) return file;
  if (step->operation == DO_WRITE) result = sys(WRITE, file, data + step->arguments[1], step->arguments[2]);
  if (step->operation == DO_SETNS) result = sys(SETNS, file, FLAG_NEWUSER);
  if (step->operation == DO_READ || step->operation == DO_STATUS) {
    result = read_fully(file, data, MAX_DATA);
    step->reply_size = result < 0 ? 0 : step->operation == DO_STATUS ? keep_credential_lines(data, result) : result;
  }
  sys(CLOSE, file);
  return result;
}

static long perform(struct step *step) {
  long a[5];
  for (int i = 0; i < 5; i++) {
    a[i] = step->pids >> i & 1 ? shared->pid[step->target] : (long)step->arguments[i];
    if (step->pointers >> i & 1) a[i] += (long)shared->data;
  }
  switch (step->operation) {
  case DO_SYSCALL:
    return sys(step->number, a[0], a[1], a[2], a[3], a[4]);
  case DO_CAPABILITIES: {
    int header[2] = {0, 0};
    sys(CAPGET, header, 0); /* makes the kernel fill in the version that it speaks */
    header[1] = a[0];
    return sys(step->number, header, shared->data);
  }
  case DO_FORK:
  case DO_THREAD:
    return spawn(step);
  case DO_EXEC:
    return execute(shared->data, step->task);
  case DO_EXIT:
    end_thread();
    return 0;
#ifdef WITH_LIBC
  case DO_LIBC:
    return call_library(step->number, a);
#endif
  default:
    return use_file(step);
  }
}

static void serve(long task) {
  for (;;) {
    while (!shared->turn[task]) sys(FUTEX, &shared->turn[task], 0 /* wait */, 0);
    shared->turn[task] = 0;
    shared->value = perform(&shared->step);
    wake(&shared->done, 1);
  }
}

/* Where a task comes back to life after execve. All it does with any privilege gained is obey the controller. */
static void resume_after_exec(const char *number) {
  long task = 0, pid = sys(GETTID);
  while (*number) task = task * 10 + *number++ - '0';
  shared = map_shared(SHARED_DESCRIPTOR, sizeof *shared);
  if ((unsigned long)shared > -4096UL || task < 0 || task >= MAX_TASKS) sys(EXIT_GROUP, 1);
  /* A thread that calls execve takes over its leader's pid. The leader gets one that cannot exist. */
  for (int other = 0; other < MAX_TASKS; other++)
    if (shared->pid[other] == pid) shared->pid[other] = 1 << 23;
  shared->pid[task] = pid;
  shared->value = 0;
  wake(&shared->done, 1);
  serve(task);
}
