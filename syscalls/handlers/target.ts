import type { Call } from '../../kernel/call.js';
import { didYouMean, InputError } from '../../kernel/errors.js';
import type { Errno, Outcome } from '../../kernel/outcome.js';
import type { Task } from '../../kernel/state.js';
import { SELF } from '../arguments.js';

/** The task that an argument names. One that has gone is an errno; one that never was is a mistake. */
export function targetOf(call: Call, name: string | undefined, errnoIfGone: Errno): Outcome<Task> {
  if (name === undefined || name === SELF) return call.task;
  const { slots } = call.machine;
  if (!slots.has(name)) throw new InputError(`unknown task ${name}${didYouMean(name, slots.keys())}`);
  return call.require(call.findTask(name), errnoIfGone, 'no-such-task', () => ({ target: name }));
}
