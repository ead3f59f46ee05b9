import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import type { Rule } from '../trace/filter.js';
import type { Answer, Request } from '../trace/request.js';

/** Reads a real call's arguments, asks the model, and gives the answer. */
export type Handler = (request: Request, thread: Thread, simulation: Simulation) => Answer;

/** Handlers by the number of their call on x86-64. A bare one is reached by notification. */
export type Handlers = Readonly<Record<number, Handler | (Rule & { readonly handler?: Handler })>>;
