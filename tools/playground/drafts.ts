import { examples, labs } from './content.js';
import type { Shared } from './link.js';

/** Something that the user wrote, and then left for something else. */
export interface Draft extends Shared {
  readonly savedAt: number;
}

const KEY = 'credsim drafts 1';
/** For a browser that stores nothing. */
let unstored: Draft[] = [];

export function loadDrafts(): Draft[] {
  try {
    const stored = JSON.parse(localStorage.getItem(KEY) ?? '[]') as Draft[];
    return [...unstored, ...stored.filter(({ text }) => typeof text === 'string')];
  } catch {
    return unstored;
  }
}

/** Keeps a text, unless it is empty or came with the page. */
export function keepDraft(shared: Shared): void {
  if (!shared.text.trim() || [...examples, ...labs].some(({ text }) => text === shared.text)) return;
  const drafts = [{ ...shared, savedAt: Date.now() }, ...loadDrafts().filter(({ text }) => text !== shared.text)];
  try {
    localStorage.setItem(KEY, JSON.stringify(drafts));
    unstored = [];
  } catch {
    unstored = drafts;
  }
}

export function labelOf({ lab, text, savedAt }: Draft): string {
  const when = new Date(savedAt).toLocaleString(undefined, { dateStyle: 'short', timeStyle: 'short' });
  return `${lab ?? text.trim().split('\n')[0]?.slice(0, 30)} (${when})`;
}
