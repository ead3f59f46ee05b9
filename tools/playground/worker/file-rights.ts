import { InputError, type DescriptorInfo, type FileInfo, type Kernel, type Task } from '../../../syscalls/api/index.js';

const MAX_FILES = 60;
const MAX_TASKS = 4;

export interface FileView {
  readonly tasks: { readonly name: string; readonly descriptors: readonly DescriptorInfo[] }[];
  /** `rights` has an entry such as `r-x` for each task. */
  readonly files: (FileInfo & { readonly rights: string[] })[];
  readonly hiddenFiles: number;
}

/** Finds out by trying, so that the whole path, ACLs, mounts and capabilities all have their say. */
function rightsOf(kernel: Kernel, task: Task, { path, type }: FileInfo): string {
  const root = task.surroundings().root.replace(/\/$/, '');
  if (type === 'symlink' || !`${path}/`.startsWith(`${root}/`)) return '';
  const route = path.slice(root.length) || '/';
  const start = kernel.snapshot();
  const letter = (name: string, ...request: [string, ...unknown[]]): string => {
    try {
      const { ok, errno } = task.syscall(...request);
      return ok || /^E(TXTBSY|NOEXEC|NXIO|EXIST)$/.test(errno ?? '')
        ? name
        : /^E(ACCES|PERM|ROFS)$/.test(errno ?? '')
          ? '-'
          : '?';
    } catch (error) {
      if (error instanceof InputError) return '?';
      throw error;
    } finally {
      kernel.restore(start);
    }
  };
  const reads = letter('r', 'open', route, 'O_RDONLY|O_NONBLOCK');
  return type === 'directory'
    ? reads + letter('w', 'mkdir', `${route}/.new name`, 0) + letter('x', 'chdir', route)
    : reads + letter('w', 'open', route, 'O_WRONLY|O_NONBLOCK') + letter('x', 'execve', route);
}

export function fileViewOf(kernel: Kernel, caller: string | undefined): FileView {
  const running = kernel.tasks.filter(({ state }) => state === 'running');
  const tasks = running.filter(({ name }, index) => index < MAX_TASKS || name === caller);
  const files = kernel.files.filter(({ path }) => !/^\/(proc|dev)(\/|$)/.test(path));
  return {
    tasks: tasks.map((task) => ({ name: task.name, descriptors: task.surroundings().descriptors.slice(0, MAX_FILES) })),
    files: files
      .slice(0, MAX_FILES)
      .map((file) => ({ ...file, rights: tasks.map((task) => rightsOf(kernel, task, file)) })),
    hiddenFiles: Math.max(0, files.length - MAX_FILES),
  };
}
