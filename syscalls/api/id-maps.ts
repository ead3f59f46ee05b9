import { toKernelId, toNamespaceId, type IdMap, type KernelId, type NamespaceId } from '../../kernel/ids.js';

// The kernel's two translations, for tools, which have plain numbers.

export const toHost = (map: IdMap, id: number): number | undefined => toKernelId(map, id as NamespaceId);

export const fromHost = (map: IdMap, id: number): number | undefined => toNamespaceId(map, id as KernelId);
