import { decodeArguments, type Signature } from '../arguments.js';
import type { Dispatcher } from '../dispatcher.js';
import { Result } from '../result.js';
import { systemOf } from './rules.js';
import { syscallFor } from './table.js';

/** Where credentials belong to the process, a function of the C library is one syscall. */
export function callOtherLibrary(
  kernel: Dispatcher,
  slot: number,
  name: string,
  signature: Signature,
  given: readonly unknown[],
): Result {
  const args = decodeArguments(`libc.${name}`, signature, given, kernel.wordBits);
  const before = kernel.state;
  const call = kernel.enter(slot);
  const [syscall, syscallArgs] = syscallFor(systemOf(call), name, args);
  const result = kernel.dispatch(slot, syscall, ...syscallArgs);
  call.state = kernel.state;
  return new Result(call, before, { name: `libc.${name}` }, Result.outcomeOf(result), [result]);
}
