import { useEffect, useState } from 'preact/hooks';
import type { Jobs } from './worker/jobs.js';

declare const WORKER_SOURCE: string;

const WORKER_URL = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
/** A job that is no longer wanted gets this long to finish, which is cheaper than a new worker. */
const GRACE_MS = 1000;

export interface Answer<Value> {
  readonly value?: Value;
  readonly error?: string;
}

interface Request {
  readonly name: keyof Jobs;
  readonly args: unknown[];
  readonly deliver: (answer: Answer<unknown>) => void;
}

/** A worker that only ever cares about the newest request. */
class Lane {
  private worker: Worker | undefined;
  private running: Request | undefined;
  private next: Request | undefined;
  private timer: number | undefined;

  ask(request: Request): void {
    if (!this.running) return this.start(request);
    this.next = request;
    this.timer ??= window.setTimeout(() => {
      this.worker?.terminate();
      this.worker = undefined;
      this.finish({});
    }, GRACE_MS);
  }

  private start(request: Request): void {
    this.running = request;
    this.worker ??= new Worker(WORKER_URL);
    this.worker.onmessage = ({ data }: MessageEvent<Answer<unknown>>) => this.finish(data);
    this.worker.postMessage({ name: request.name, args: request.args });
  }

  private finish(answer: Answer<unknown>): void {
    const { running, next } = this;
    clearTimeout(this.timer);
    this.running = this.next = this.timer = undefined;
    if (next) this.start(next);
    else running?.deliver(answer);
  }
}

/** Typing must not wait behind a comparison or a layout. */
const lanes = { quick: new Lane(), slow: new Lane() };

/** The latest answer to a job, worked out off the main thread whenever its arguments change. */
export function useJob<Name extends keyof Jobs>(
  name: Name,
  ...args: Parameters<Jobs[Name]>
): Answer<Awaited<ReturnType<Jobs[Name]>>> {
  const [answer, setAnswer] = useState<Answer<unknown>>({});
  useEffect(
    () => lanes[name === 'view' ? 'quick' : 'slow'].ask({ name, args, deliver: setAnswer }),
    [JSON.stringify(args)],
  );
  return answer as Answer<Awaited<ReturnType<Jobs[Name]>>>;
}
