import { CAPABILITIES, CONSTANTS, octal, SIGNATURES } from '../../syscalls/api/index.js';
import { spellCall } from '../scenario/spell-call.js';
import { spellDirectives } from '../scenario/spell-directives.js';
import { mirrorDescriptors } from './locate.js';
import type { Run } from './run.js';
import type { Checkpoint, Observer, Simulation, Step } from './simulation.js';
import type { Thread } from './thread.js';
import { readLink } from './trace/linux.js';

// What a run did, as explanations and as a scenario.

const MAX_STEPS = 1_000_000;
const LOOKS = /^(get|capget|status|read|l?stat|fstat|f?access|fgetxattr)/;
const OPEN_FLAGS = [...CONSTANTS].filter(([name, value]) => name.startsWith('O_') && value > 2 && name !== 'O_SYNC');
const BORROWED = ['at', 'to'];
const MODE_LAST = /^(f?chmod(at)?|mkdir(at)?|umask)$/;

/** With flags by name and modes in octal, as a programmer wrote them. */
export function spellStep({ call, args }: Pick<Step, 'call' | 'args'>): string {
  const parameters = SIGNATURES.get(call)?.parameters ?? [];
  const spelled = args.map((arg, index) => {
    if (typeof arg !== 'number') return arg;
    if (parameters[index] === 'open flags')
      return [
        ['O_RDONLY', 'O_WRONLY', 'O_RDWR'][arg & 3],
        ...OPEN_FLAGS.flatMap(([name, bit]) => (arg & bit ? [name] : [])),
      ].join('|');
    const isMode = parameters[index - 1] === 'open flags' || (MODE_LAST.test(call) && index === args.length - 1);
    const isCapability =
      call === 'prctl' && index === (args[0] === 'PR_CAP_AMBIENT' ? 2 : /CAPBSET/.test(String(args[0])) ? 1 : -1);
    return isMode ? octal(arg).replace(/^(?!0)/, '0') : (isCapability && CAPABILITIES[arg]) || arg;
  });
  return spellCall(call, spelled);
}

export const lineOf = (step: Step): string => `${step.thread.task.name}: ${spellStep(step)} = ${step.result.text}`;

/** A refusal for want of permission or room, or a change of credentials, owners or modes. */
export function isNotable({ call, result, before, thread }: Step): boolean {
  if (!result.ok)
    return (
      !/^(ENOENT|ENODATA|EEXIST|ENOTDIR|EISDIR)$/.test(result.errno ?? '') &&
      !/^(not-a-link|no-such-capability)$/.test(result.reason.rule)
    );
  if (/^(set(?!rlimit|priority)|capset|unshare|chroot|write|[fl]?ch(own|mod)|f?setxattr|f?removexattr)/.test(call))
    return true;
  return (
    thread.task.state === 'running' &&
    (call === 'execve' ? result.explanation.length > 0 : thread.task.credentials !== before)
  );
}

export function explainer(write: (lines: string[]) => void): Observer {
  return {
    onStep: (step) =>
      void (isNotable(step) && write([lineOf(step), ...step.result.explanation.map((text) => `#> ${text}`)])),
  };
}

/** Keeps the steps that a scenario needs: all but those that only looked, and found what they looked for or nothing. */
export class Journal implements Observer {
  private readonly lines: string[] = [];
  /** By name, the steps that gave the model a descriptor for just one call. They are kept only with that call. */
  private readonly borrowed = new Map<string, string>();
  private lastStart = 0;
  private hasMainEnded = false;
  private simulation: Simulation | undefined;

  onStart(simulation: Simulation): void {
    this.simulation = simulation;
  }

  onStep(step: Step): void {
    const { call, args, result, thread } = step;
    this.lastStart = this.lines.length;
    const last = String(args.at(-1));
    if (call === 'assume_open' && BORROWED.includes(last)) return void this.borrowed.set(last, lineOf(step));
    const isLook = LOOKS.test(call) || (call.startsWith('open') && result.errno === 'ENOENT');
    // The first process stays, so that check can ask about it.
    const isLastExit = call === 'exit' && thread.process.name === 'main' && this.hasMainEnded;
    const isReturn = call === 'close' && BORROWED.includes(last);
    if ((isLook && !isNotable(step)) || isLastExit || isReturn || this.lines.length >= MAX_STEPS) return;

    const parameters = SIGNATURES.get(call)?.parameters ?? [];
    const used = BORROWED.filter((name) =>
      args.some((arg, index) =>
        parameters[index] === 'descriptor' ? arg === name : arg === `/proc/thread-self/fd/${name}`,
      ),
    );
    if (call === 'execve' && result.ok) this.declareProgram(thread);
    this.lines.push(
      ...used.map((name) => this.borrowed.get(name) as string),
      lineOf(step),
      ...used.map((name) => `${thread.task.name}: close(${name}) = 0`),
    );
  }

  /** A scenario takes a file that it made for no program, unless told otherwise. */
  private declareProgram({ task, process }: Thread): void {
    const path = readLink(`/proc/${process.pid}/exe`);
    if (!path || this.simulation?.tree.learned.has(path)) return;
    this.lines.push(
      `${task.name}: ${spellCall('assume_open', [path, 'O_PATH', 'program'])} = 0`,
      `${task.name}: close(program) = 0`,
    );
  }

  onUndo(): void {
    this.lines.push(...this.lines.splice(this.lastStart).map((line) => `# Not carried out: ${line}`));
  }

  onCheckpoint({ thread, status }: Checkpoint, simulation: Simulation): void {
    if (status === undefined || thread.process.name !== 'main') return;
    this.hasMainEnded = true;
    mirrorDescriptors(thread, simulation);
  }

  scenario({ setUp, simulation }: Run): string {
    const files = Object.fromEntries([...simulation.tree.learned].sort(([a], [b]) => (a < b ? -1 : 1)));
    const end =
      this.lines.length >= MAX_STEPS
        ? [`# The run went on, but a scenario of exec's holds at most ${MAX_STEPS} steps.`]
        : [];
    return `${[...spellDirectives({ ...setUp.system, files }), '', ...setUp.lines, ...this.lines, ...end].join('\n')}\n`;
  }
}
