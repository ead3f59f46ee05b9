import type { BehaviourName } from '../kernel/behaviours/index.js';
import type { Call } from '../kernel/call.js';
import type { Parameter, Signature } from './arguments.js';

/** Takes arguments as `decodeArguments` leaves them; returns a value, a Refusal or NoReturn. */
export type Handler = (call: Call, ...decoded: never[]) => unknown;

export interface Definition extends Signature {
  readonly handler: Handler;
  /** Without this behaviour the call gives ENOSYS. */
  readonly needs?: BehaviourName;
}

export function define(
  parameters: Parameter[],
  handler: Handler,
  { needs, counts, returns }: Partial<Definition> = {},
): Definition {
  return { parameters, handler, needs, counts, returns };
}
