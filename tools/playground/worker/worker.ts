import { jobs, type Jobs } from './jobs.js';

self.onmessage = async ({ data: { name, args } }: MessageEvent<{ name: keyof Jobs; args: unknown[] }>) => {
  try {
    self.postMessage({ value: await (jobs[name] as (...given: unknown[]) => unknown)(...args) });
  } catch (error) {
    self.postMessage({ error: (error as Error).message.replace(/^scenario:(\d+):\d+/, 'Line $1') });
  }
};
